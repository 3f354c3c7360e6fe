# A talker with no microphone still sends voice packets. So the hand-over completes,
# listeners do not time out on T203, and the talk limit applies.
duration: 9s
settings: {audio: {input: none}, floor: {transmit_timeout: 6s}}
nodes: {alice: {}, bob: {}}
steps:
  - {at: 0.5s, node: alice, do: press, for: 1.5s}
  - {at: 1s, node: bob, do: press}
expect:
  - {node: alice, state: has_no_permission, throughout: [2.1s, 7.9s]}
  - {node: bob, event: floor_lost, with: {reason: talk_limit}}
