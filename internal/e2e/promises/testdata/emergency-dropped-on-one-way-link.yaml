# An emergency that the talker cannot hear still reaches those who can.
duration: 16s
nodes: [alice, eve, carol]
steps:
  - {at: 0s, drop: {from: eve, to: alice}}
  - {at: 1s, node: alice, do: press, for: 4s}
  - {at: 2s, node: eve, do: press, type: emergency, for: 12s}
expect:
  - {node: carol, hears: eve}
