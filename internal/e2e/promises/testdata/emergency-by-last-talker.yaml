# The last talker's emergency goes before the members whom it has queued.
duration: 22s
nodes: [alice, bob, carol, dave]
steps:
  - {at: 0.5s, node: alice, do: press, for: 4s}
  - {at: 1s, node: bob, do: press, for: 0.3s}
  - {at: 2s, node: carol, do: press, for: 0.3s}
  - {at: 3s, node: dave, do: press, for: 0.3s}
  - {at: 4.7s, node: alice, do: press, type: emergency, for: 16s}
expect:
  - {node: alice, state: has_permission, between: [4.7s, 5.7s]}
