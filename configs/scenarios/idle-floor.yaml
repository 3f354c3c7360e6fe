# TS 24.380 annex A: nobody answers a request on an idle floor, so the requester
# takes it after three tries.
duration: 3s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 1s, node: alice, do: press, for: 1s}
expect:
  - {node: alice, sends: floor_request, count: 3}
  - {node: alice, sends: floor_taken, count: 1}
  - {node: alice, max_access: 140ms}
  - {node: [bob, carol], hears: alice, between: [1.1s, 1.2s]}
  - {node: all, state: silence, throughout: [2.1s, 3s]}
