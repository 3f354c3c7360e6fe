# An emergency goes on to the group when its private peer has gone.
duration: 16s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob}
  - {at: 4s, node: bob, do: stop}
  - {at: 6s, node: alice, do: press, type: emergency, for: 8s}
expect:
  - {node: carol, hears: alice, between: [6s, 8s]}
