# A pause in an emergency's packets does not hand the speaker to an equal who has just begun.
duration: 4s
nodes: [alice, bob, eve]
steps:
  - {at: 0s, drop: {from: eve, to: alice}}
  - {at: 0s, drop: {from: alice, to: eve}}
  - {at: 0.5s, node: alice, do: press, type: emergency}
  - {at: 1.5s, node: eve, do: press, type: emergency}
  - {at: 1.75s, drop: {from: alice, what: voice}, for: 100ms}
expect:
  - {node: bob, hears: eve, never: true}
