# A little of everything at 10 % loss: a queue, a hand-over, a partition with two
# talkers, and a pre-emption. The README's picture is this file with --html.
name: A busy channel
duration: 8s
link: {loss: 10%, delay: 2ms, jitter: 2ms}
nodes:
  alice: {ssrc: 1}
  bob: {ssrc: 3}
  carol: {ssrc: 2}
  chief: {settings: {user: {priority: 200}}}
steps:
  - {at: 0.4s, node: alice, do: press, for: 2s}
  - {at: 1.3s, node: bob, do: press}
  - {at: 3s, partition: {groups: [[alice, bob], [carol, chief]], for: 1.5s}}
  - {at: 3.6s, node: carol, do: press, for: 3.8s}
  - {at: 5.4s, node: chief, do: press, for: 1s}
expect:
  - {talkers: [alice, bob, carol, chief, carol]}
  - {max_overlap: 250ms, between: [4.5s, 8s]}
  - {node: chief, max_access: 200ms}
