# The floor is on offer to a queued member who has let go of PTT, when another presses
# as an emergency. The call is upgraded, and the emergency talks first.
duration: 16s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: press, for: 3s}
  - {at: 2s, node: bob, do: press, for: 1s}
  - {at: [4.01s, 4.2s], node: carol, do: press, type: emergency, for: 4s}
  - {at: 9s, node: carol, do: call_type, type: normal}
expect:
  - {node: carol, state: has_permission, throughout: [6s, 8s]}
  - {node: [alice, bob], hears: carol, between: [4s, 6s]}
  - {node: all, event: call, with: {call_type: emergency}, between: [4s, 9s]}
  - {node: carol, sends: group_call_emergency_end, between: [9s, 16s]}
  - {max_overlap: 0s, between: [6s, 16s]}
