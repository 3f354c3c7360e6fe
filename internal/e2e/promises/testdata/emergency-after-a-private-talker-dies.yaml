# A private peer that dies in an emergency burst does not keep the speaker from the group's.
duration: 5s
settings: {group: {call_control: announced}}
nodes: [alice, bob, eve]
steps:
  - {at: 0.5s, node: alice, do: call_start, to: bob}
  - {at: 1s, node: alice, do: press, type: emergency}
  - {at: 1.3s, node: alice, do: stop}
  - {at: 2s, node: eve, do: press, type: emergency}
expect:
  - {node: bob, event: voice_start, between: [2s, 2.5s]}
