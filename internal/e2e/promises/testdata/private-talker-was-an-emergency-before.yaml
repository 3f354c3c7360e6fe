# Imminent peril in a private call does not mute the group's emergency, whatever its talker pressed before.
duration: 5s
settings: {group: {call_control: announced}}
nodes: [alice, bob, eve]
steps:
  - {at: 0.5s, node: alice, do: call_start, to: bob}
  - {at: 0.7s, node: alice, do: press, type: emergency, for: 600ms}
  - {at: 0.9s, node: bob, do: press, type: emergency, for: 100ms}
  - {at: 1.5s, node: eve, do: press, type: emergency}
  - {at: 2.5s, node: bob, do: press, type: imminent_peril}
expect:
  - {node: bob, event: voice_end, never: true, between: [2s, 4.9s]}
