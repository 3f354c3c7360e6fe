# Carol's emergency meets a hand-over, where every request is denied. In the
# standard that is the end of it; here she is given Bob's turn.
duration: 6s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 0.5s, node: alice, do: press, for: 1.5s}
  - {at: 1s, node: bob, do: press, for: 200ms}
  - {at: 2.5s, node: carol, do: press, type: emergency}
  - {at: 3.5s, node: bob, do: press}
expect:
  - {node: carol, state: has_permission, throughout: [3s, 6s]}
  - {node: alice, hears: carol, with: {call_type: emergency}}
