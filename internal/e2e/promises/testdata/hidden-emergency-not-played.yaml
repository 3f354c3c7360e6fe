# A member between two hidden talkers plays the emergency.
duration: 14s
nodes: [alice, bob, carol]
steps:
  - {at: 0s, drop: {from: alice, to: carol}}
  - {at: 0s, drop: {from: carol, to: alice}}
  - {at: 1s, node: alice, do: press, for: 12s}
  - {at: 3s, node: carol, do: press, type: emergency, for: 6s}
expect:
  - {node: bob, hears: carol, between: [3s, 4s]}
