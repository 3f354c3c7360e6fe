# In a broadcast only the originator talks.
duration: 12s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: call_start, kind: broadcast}
  - {at: 1.5s, node: alice, do: press, for: 3s}
  - {at: 3s, node: bob, do: press, for: 500ms}
  - {at: 5s, node: alice, do: call_end}
expect:
  - {node: [bob, carol], hears: alice, between: [1.5s, 3s]}
  - {node: bob, event: denied, with: {reason: receive_only}}
  - {node: alice, event: call, with: {kind: broadcast, state: ended}}
  - {talkers: [alice]}
