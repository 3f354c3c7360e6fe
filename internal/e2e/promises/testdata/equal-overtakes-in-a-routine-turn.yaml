# An urgent member keeps its place when the turn before it is taken as routine talk.
duration: 6s
settings: {group: {queue_size: 1}}
nodes: [alice, bob, carol, dave]
steps:
  - {at: 0.1s, node: alice, do: press, type: emergency, for: 2.657s}
  - {at: 0.6s, node: bob, do: press, type: imminent_peril, for: 100ms}
  - {at: 3.079s, node: carol, do: press, type: imminent_peril}
  - {at: 3.683s, node: dave, do: press, type: imminent_peril}
  - {at: 3.747s, node: bob, do: press}
expect:
  - {node: carol, state: has_permission, throughout: [4s, 6s]}
