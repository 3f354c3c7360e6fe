# A private call does not mute the emergency that a member is hearing.
duration: 30s
settings: {group: {call_control: announced}}
nodes: [eve, bob, chat]
steps:
  - {at: 1s, node: eve, do: press, type: emergency, for: 20s}
  - {at: 3s, node: chat, do: call_start, to: bob}
expect:
  - {node: bob, event: voice_end, never: true, between: [2s, 20s]}
