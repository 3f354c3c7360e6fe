# Bob misses all four Floor Granted. In the standard he stays queued for T203.
duration: 5s
nodes: {alice: {}, bob: {}}
steps:
  - {at: 1s, node: alice, do: press, for: 2s}
  - {at: 2s, node: bob, do: press}
  - {at: 3s, drop: {from: alice, to: bob, what: floor_granted, for: 300ms}}
expect:
  - {node: bob, state: has_permission, between: [3.3s, 3.5s]}
  - {max_overlap: 0s}
