# Bob hears Alice, but she does not hear him. In the standard he asks every 40 ms
# for as long as she talks.
duration: 6s
nodes: {alice: {}, bob: {}}
steps:
  - {at: 0s, drop: {from: bob, to: alice}}
  - {at: 0.5s, node: alice, do: press}
  - {at: 1s, node: bob, do: press}
expect:
  - {node: bob, event: denied, with: {reason: no_answer}, between: [3s, 3.1s]}
  - {node: bob, sends: floor_request, never: true, between: [3.1s, 6s]}
  - {talkers: [alice]}
