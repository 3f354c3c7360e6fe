# A private call rings, is answered, and carries talk both ways over unicast. The rest
# of the group hears none of it.
duration: 14s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob, manual: true}
  - {at: 3s, node: bob, do: call_accept}
  - {at: 4s, node: alice, do: press, for: 2s}
  - {at: 8s, node: bob, do: press, for: 2s}
  - {at: 12s, node: bob, do: call_end}
expect:
  - {node: bob, event: call, with: {kind: private, state: incoming}, between: [1s, 2s]}
  - {node: [alice, bob], event: call, with: {kind: private, state: active}, between: [3s, 4s]}
  - {node: bob, hears: alice}
  - {node: alice, hears: bob}
  - {node: carol, event: voice_start, never: true}
  - {node: [alice, bob], event: call, with: {state: ended}, between: [12s, 13s]}
  - {talkers: [alice, bob]}
