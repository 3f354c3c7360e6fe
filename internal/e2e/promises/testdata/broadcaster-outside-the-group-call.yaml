# An urgent press stops a broadcaster who has not answered the group call.
duration: 4s
settings: {group: {call_control: announced}, call: {answer: manual}}
nodes: [boss, eve]
steps:
  - {at: 0.5s, node: boss, do: call_start, kind: broadcast}
  - {at: 0.6s, node: boss, do: press}
  - {at: 2s, node: eve, do: press, type: emergency}
expect:
  - {node: eve, state: has_permission, throughout: [2.5s, 4s]}
  - {node: boss, hears: eve}
  - {max_overlap: 100ms}
