# Leaving the call during one emergency does not silence another urgent talker.
duration: 5s
settings: {group: {call_control: announced}}
nodes: [alice, bob, eve]
steps:
  - {at: 0.5s, node: eve, do: press, type: emergency}
  - {at: 1.5s, drop: {from: eve, to: alice}}
  - {at: 2s, node: alice, do: press, type: imminent_peril}
  - {at: 3.5s, node: bob, do: call_end}
expect:
  - {node: bob, hears: alice, between: [3.5s, 4s]}
