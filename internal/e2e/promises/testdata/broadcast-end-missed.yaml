# A member who missed the end of a broadcast can talk again.
duration: 30s
settings: {group: {call_control: announced}}
nodes: [boss, bob, carol]
steps:
  - {at: 1s, node: boss, do: call_start, kind: broadcast}
  - {at: 2s, node: boss, do: press, for: 2s}
  - {at: 4.95s, drop: {to: bob, for: 300ms}}
  - {at: 5s, node: boss, do: call_end}
  - {at: 8s, node: carol, do: press, for: 2s}
  - {at: 25s, node: bob, do: press, for: 2s}
expect:
  - {node: carol, hears: bob}
