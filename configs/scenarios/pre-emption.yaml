# TS 24.380 annex A: a higher priority takes the floor, and the queue with it.
duration: 5s
nodes:
  alice: {}
  bob: {}
  chief: {settings: {user: {priority: 200}}}
steps:
  - {at: 0.5s, node: alice, do: press}
  - {at: 1s, node: bob, do: press}
  - {at: 2s, node: chief, do: press, for: 1s}
expect:
  - {node: chief, max_access: 25ms}
  - {node: alice, event: floor_lost, with: {reason: preempted}}
  - {talkers: [alice, chief, bob]}
  - {max_overlap: 0s}
