# A private call that comes with an emergency press does not capture it.
duration: 4s
settings: {group: {call_control: announced}}
nodes: [eve, chat, carol]
steps:
  - {at: [0.8s, 1.2s], node: chat, do: call_start, to: eve, type: emergency}
  - {at: 1s, node: eve, do: press, type: emergency}
expect:
  - {node: carol, hears: eve, between: [1s, 1.5s]}
