# A standard talker never yields, so the robust one does after a second, though it
# has the higher SSRC. Its emergency then wins the floor back.
duration: 6s
nodes:
  plain: {ssrc: 1, settings: {floor: {profile: standard}, user: {priority: 200}}}
  alice: {ssrc: 2}
steps:
  - {at: 0s, partition: {groups: [[plain], [alice]], for: 3s}}
  - {at: 1s, node: plain, do: press}
  - {at: 2s, node: alice, do: press, type: emergency}
expect:
  - {max_overlap: 1.1s, between: [3s, 6s]}
  - {talkers: [alice], between: [4.2s, 6s]}
  - {node: plain, event: floor_lost, with: {reason: preempted}}
