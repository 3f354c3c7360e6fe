# Bob presses in a 200 ms fade. In the standard he takes the floor from under Alice.
duration: 4s
nodes: {alice: {}, bob: {}}
steps:
  - {at: 1s, node: alice, do: press, for: 2s}
  - {at: 2s, drop: {from: alice, for: 200ms}}
  - {at: 2s, node: bob, do: press}
expect:
  - {max_overlap: 0s}
  - {talkers: [alice, bob]}
