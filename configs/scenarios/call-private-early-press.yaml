# A press while a private call rings waits for that call. None of it goes to the
# group call that the caller is in, also when nobody answers. An emergency does not wait.
duration: 26s
settings: {group: {call_control: announced}, call: {answer_time: 3s}}
nodes: [alice, bob, carol]
steps:
  - {at: 0.5s, node: carol, do: call_start}
  - {at: 2s, node: alice, do: call_start, to: bob, manual: true}
  - {at: 2.1s, node: alice, do: press, for: 6s}
  - {at: 10s, node: alice, do: call_start, to: bob, manual: true}
  - {at: 10.1s, node: alice, do: press, for: 5s}
  - {at: 12s, node: bob, do: call_accept}
  - {at: 16s, node: bob, do: call_end}
  - {at: 19s, node: alice, do: call_start, to: bob, manual: true}
  - {at: 19.1s, node: alice, do: press}
  - {at: 20s, node: alice, do: press, type: emergency}
expect:
  - {node: alice, state: has_permission, throughout: [20.5s, 25s]}
  - {node: carol, hears: alice, between: [20s, 21s]}
  - {node: alice, event: denied, with: {reason: no_call}, between: [2s, 6s]}
  - {node: bob, hears: alice, between: [12s, 13s]}
  - {node: carol, event: voice_start, never: true, between: [0s, 20s]}
