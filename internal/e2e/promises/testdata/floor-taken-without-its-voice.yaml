# An emergency whose voice does not arrive leaves a hidden imminent peril playing.
duration: 4s
nodes: [alice, bob, eve]
steps:
  - {at: 0s, drop: {from: eve, to: alice}}
  - {at: 0s, drop: {from: alice, to: eve}}
  - {at: 0s, drop: {from: eve, what: voice}}
  - {at: 0.5s, node: alice, do: press, type: imminent_peril}
  - {at: 1.5s, node: eve, do: press, type: emergency}
expect:
  - {node: bob, event: voice_end, never: true, between: [1s, 3.9s]}
