# Two halves of a group each start a call while they are out of range of each other.
# When they meet, the older call takes in the younger, and all hear one talker.
duration: 50s
settings: {group: {call_control: announced}, call: {refresh: 3s}}
nodes: [alice, bob, carol, dave]
steps:
  - {at: 0s, partition: {groups: [[alice, bob], [carol, dave]], for: 8s}}
  - {at: 1s, node: alice, do: press, for: 1s}
  - {at: 4s, node: carol, do: press, for: 1s}
  - {at: 45s, node: dave, do: press, for: 3s}
expect:
  - {node: [carol, dave], event: call, with: {state: active, user: carol}, between: [4s, 8s]}
  - {node: [carol, dave], event: call, with: {state: active, user: alice}, between: [8s, 45s]}
  - {node: [alice, bob], event: call, with: {user: carol}, never: true}
  - {node: [alice, bob, carol], hears: dave}
  - {max_overlap: 0s, between: [8s, 50s]}
