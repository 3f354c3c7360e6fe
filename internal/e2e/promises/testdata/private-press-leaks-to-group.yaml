# Speech for a ringing private call stays out of a group call that starts meanwhile.
duration: 10s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob, manual: true}
  - {at: 1.5s, node: alice, do: press, for: 3s}
  - {at: [2s, 3s], node: carol, do: call_start}
expect:
  - {node: carol, hears: alice, never: true}
