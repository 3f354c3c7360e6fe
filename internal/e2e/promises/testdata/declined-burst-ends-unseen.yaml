# A user who has turned from one emergency burst hears that talker's next, even if its start is lost.
duration: 6s
settings: {group: {call_control: announced}, call: {emergency_timeout: 1s}}
nodes: [alice, bob, carol]
steps:
  - {at: 500ms, node: carol, do: press, type: emergency, for: 500ms}
  - {at: 850ms, node: alice, do: call_end}
  - {at: 900ms, drop: {to: alice, for: 2.4s}}
  - {at: 1.8s, node: carol, do: press, type: emergency, for: 4s}
expect:
  - {node: alice, hears: carol, between: [3.3s, 3.9s]}
