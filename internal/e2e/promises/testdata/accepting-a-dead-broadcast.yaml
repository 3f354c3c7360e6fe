# Accepting a broadcast is no sign that its broadcaster is still there.
duration: 14s
settings: {group: {call_control: announced}, call: {answer: manual}}
nodes: [boss, bob]
steps:
  - {at: 1s, node: boss, do: call_start, kind: broadcast}
  - {at: 2s, node: boss, do: stop}
  - {at: 8s, node: bob, do: call_accept}
expect:
  - {node: bob, event: call, with: {state: ended}, between: [2s, 12s]}
