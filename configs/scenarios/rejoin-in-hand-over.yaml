# Bob's place is lost while he thinks that he is queued, and he finds out from a
# grant whose queue lacks him. His new request meets the hand-over and is denied,
# but he keeps asking, and gets his turn.
duration: 6s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 0.5s, node: alice, do: press}
  - {at: 1s, node: bob, do: press}
  - {at: 1.2s, node: alice, do: stop, for: 10ms}
  - {at: 1.2s, drop: {to: bob, for: 1s}}
  - {at: 1.3s, node: alice, do: press, for: 1s}
  - {at: 1.6s, node: carol, do: press, for: 100ms}
  - {at: 2.2s, drop: {to: bob, what: voice, for: 200ms}}
  - {at: 2.2s, drop: {to: bob, what: floor_queue_position_info, for: 200ms}}
  - {at: 3s, node: carol, do: press, for: 1s}
expect:
  - {node: bob, event: denied, with: {retrying: true}}
  - {talkers: [alice, alice, carol, bob]}
