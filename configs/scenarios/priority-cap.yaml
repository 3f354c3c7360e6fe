# Any node can claim any priority. The talker's list of members caps Bob's claim,
# so he is queued and does not pre-empt her.
duration: 4s
nodes:
  alice: {settings: {user: {priority: 5}, group: {members: {bob: 5}}}}
  bob: {settings: {user: {priority: 255}}}
steps:
  - {at: 1s, node: alice, do: press, for: 2s}
  - {at: 2s, node: bob, do: press}
expect:
  - {node: alice, sends: floor_queue_position_info, with: {priority: 5}}
  - {node: alice, event: floor_lost, never: true}
  - {talkers: [alice, bob]}
