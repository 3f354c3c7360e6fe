# TS 23.179 10.9.2.8: a queued member asks where it stands. An unanswered
# question is repeated on T204.
duration: 4s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 0.5s, node: alice, do: press}
  - {at: 1s, node: bob, do: press}
  - {at: 1.5s, node: carol, do: press}
  - {at: 2s, node: bob, do: cancel}
  - {at: 3s, drop: {to: carol, what: floor_queue_position_info, for: 50ms}}
  - {at: 3s, node: carol, do: position}
expect:
  - {node: carol, event: queued, with: {position: 2}, between: [1.5s, 1.6s]}
  - {node: carol, sends: floor_queue_position_request, count: 2}
  - {node: carol, event: queued, with: {position: 1}, between: [3s, 3.2s]}
