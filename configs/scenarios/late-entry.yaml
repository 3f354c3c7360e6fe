# A node that starts in mid-burst hears it at once, and one that restarts can queue.
duration: 5s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 0.5s, node: alice, do: press, for: 3s}
  - {at: 1s, node: bob, do: press}
  - {at: 1.5s, node: carol, do: start}
  - {at: 2s, node: bob, do: stop, for: 500ms}
  - {at: 3s, node: bob, do: press}
expect:
  - {node: carol, hears: alice, between: [1.5s, 1.6s]}
  - {talkers: [alice, bob]}
  - {max_gap: 40ms}
