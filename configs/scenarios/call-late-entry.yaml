# A press with no call starts one. A member who is switched on in mid-burst finds the
# call from its voice, and listens within moments.
duration: 8s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol]
steps:
  - {at: [1s, 1.1s], node: alice, do: press, for: 5s}
  - {at: [3s, 3.02s], node: carol, do: start}
expect:
  - {max_access: 160ms}
  - {node: alice, sends: group_call_announcement, between: [1s, 1.3s]}
  - {node: bob, hears: alice, between: [1s, 1.7s]}
  - {node: carol, hears: alice, between: [3s, 4s]}
  - {node: [bob, carol], event: call, with: {state: active, user: alice}}
  - {talkers: [alice]}
