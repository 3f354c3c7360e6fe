# An urgent private press waits while its peer is playing an equal in the group.
duration: 10s
settings: {group: {call_control: announced}}
nodes: [alice, bob, eve]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob}
  - {at: 2s, node: eve, do: press, type: emergency, for: 4s}
  - {at: 3s, node: alice, do: press, type: emergency}
expect:
  - {node: alice, event: granted, never: true, between: [3s, 6s]}
  - {node: alice, event: tone, with: {tone: waiting}}
  - {node: bob, hears: alice, between: [6s, 7s]}
