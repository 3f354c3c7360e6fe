# A member between two equal hidden talkers stays with one, also through Wi-Fi clumps.
duration: 12s
link: {clump: [100ms, 300ms]}
nodes: [alice, bob, carol]
steps:
  - {at: 0s, drop: {from: alice, to: carol}}
  - {at: 0s, drop: {from: carol, to: alice}}
  - {at: 0.5s, node: alice, do: press, for: 11s}
  - {at: [1s, 1.1s], node: carol, do: press, for: 10s}
expect:
  - {node: bob, event: voice_start, count: [1, 3]}
