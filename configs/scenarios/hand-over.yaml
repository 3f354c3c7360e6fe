# TS 23.179 10.12.2.4: a request is queued, and granted when the talker lets go.
# Bob keeps PTT down, so he talks at once.
duration: 6s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 1s, node: alice, do: press}
  - {at: 2s, node: bob, do: press}
  - {at: 3s, node: alice, do: release}
  - {at: 5s, node: bob, do: release}
expect:
  - {node: bob, state: queued, throughout: [2.2s, 2.9s]}
  - {node: bob, state: has_permission, between: [3s, 3.5s]}
  - {node: carol, hears: bob, between: [3s, 3.5s]}
  - {talkers: [alice, bob]}
  - {max_gap: 100ms}
