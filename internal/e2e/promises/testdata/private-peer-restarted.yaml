# A private call ends at the first press after its peer has restarted.
duration: 70s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob}
  - {at: 2s, node: alice, do: press, for: 1s}
  - {at: 4s, node: bob, do: stop, for: 1s}
  - {at: 6s, node: alice, do: press, for: 10s}
  - {at: 30s, node: alice, do: press, for: 10s}
  - {at: 60s, node: carol, do: press, for: 5s}
expect:
  - {node: alice, event: call, with: {kind: private, state: ended}, between: [5s, 9s]}
  - {node: alice, hears: carol}
