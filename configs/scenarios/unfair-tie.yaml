# The larger SSRC wins a tie, every time. The queue makes up for it: the loser is next.
duration: 4s
nodes: {alice: {ssrc: 1}, bob: {ssrc: 2}}
steps:
  - {at: 1s, node: alice, do: press}
  - {at: 1s, node: bob, do: press, for: 1s}
  - {at: 2.1s, node: bob, do: press}
expect:
  - {talkers: [bob, alice]}
  - {node: bob, state: queued, throughout: [2.2s, 4s]}
