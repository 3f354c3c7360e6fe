# Each side of a partition has a talker. The standard lets both carry on after the
# merge. Here one yields at once, and the higher priority ends up with the floor
# although it has the lower SSRC.
duration: 5s
nodes:
  alice: {ssrc: 1, settings: {user: {priority: 5}}}
  bob: {ssrc: 2}
  carol: {}
steps:
  - {at: 0s, partition: {groups: [[alice], [bob, carol]], for: 3s}}
  - {at: [1s, 2s], node: [alice, bob], do: press}
expect:
  - {max_overlap: 40ms, between: [3s, 5s]}
  - {node: alice, state: has_permission, throughout: [3.1s, 5s]}
  - {node: bob, event: floor_lost, with: {reason: preempted}}
  - {node: carol, hears: alice, between: [3s, 3.1s]}
