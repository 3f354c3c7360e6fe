# Carol misses Floor Release. In the standard she stays locked to Alice for T203,
# and misses the first seconds of Bob.
duration: 4s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 1s, node: alice, do: press, for: 1s}
  - {at: 0s, drop: {to: carol, what: floor_release}}
  - {at: 2.2s, node: bob, do: press}
expect:
  - {node: carol, hears: bob, between: [2.3s, 2.4s]}
