# TS 24.380 annex A: Bob lets go while queued. The grant is repeated four times,
# and he takes his turn with a new press inside T233.
duration: 6s
nodes: {alice: {}, bob: {}}
steps:
  - {at: 1s, node: alice, do: press, for: 2s}
  - {at: 2s, node: bob, do: press, for: 200ms}
  - {at: 4.5s, node: bob, do: press}
expect:
  - {node: alice, sends: floor_granted, count: 4}
  - {node: bob, event: offered, count: 1}
  - {node: alice, state: pending_granted, throughout: [3.1s, 4.4s]}
  - {node: alice, hears: bob, between: [4.5s, 4.6s]}
