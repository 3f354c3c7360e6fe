# A routine press that a broadcast denies leaves no place in the server's queue for an urgent tap before it.
duration: 8s
nodes: {hub: {role: server, settings: {server: {broadcast: true}}}, alice: {}, bob: {}, carol: {}}
steps:
  - {at: 1s, node: alice, do: press, type: emergency, for: 2s}
  - {at: 1.5s, node: bob, do: press, type: emergency, for: 70ms}
  - {at: 1.7s, node: bob, do: press, for: 50ms}
  - {at: 2s, node: carol, do: press, type: imminent_peril, for: 4s}
expect:
  - {node: carol, state: has_permission, between: [3s, 3.5s]}
