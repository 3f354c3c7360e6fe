# A routine press does not keep the place of the same member's earlier emergency.
duration: 6s
nodes: [alice, bob, eve]
steps:
  - {at: 0.5s, node: alice, do: press, type: emergency, for: 2s}
  - {at: 1s, node: bob, do: press, type: emergency, for: 100ms}
  - {at: 1.5s, node: bob, do: press, for: 100ms}
  - {at: 2s, node: eve, do: press, type: imminent_peril}
expect:
  - {node: eve, state: has_permission, throughout: [2.6s, 6s]}
