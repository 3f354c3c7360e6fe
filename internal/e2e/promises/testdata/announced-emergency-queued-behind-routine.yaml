# Routine talk in a call that was once an emergency gives way to a new emergency.
duration: 90s
settings: {group: {call_control: announced}}
nodes: [eve, chat, carol]
steps:
  - {at: 1s, node: eve, do: press, type: emergency, for: 2s}
  - {at: 60s, node: chat, do: press, for: 25s}
  - {at: 62s, node: carol, do: press, type: emergency, for: 27s}
expect:
  - {node: carol, state: has_permission, between: [62s, 63s]}
