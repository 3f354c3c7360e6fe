# The example settings on a switched LAN: a tie, a queue and a pre-emption.
duration: 14s
settings: ../wired.yaml
link: {delay: 200us, jitter: 300us}
nodes:
  alice: {ssrc: 2}
  bob: {ssrc: 1}
  carol: {}
  chief: {settings: {user: {priority: 200}}}
steps:
  - {at: 1s, node: [alice, bob], do: press}
  - {at: [3s, 3.5s], node: carol, do: press}
  - {at: 5s, node: alice, do: release}
  - {at: [7s, 7.5s], node: chief, do: press, for: 3s}
expect:
  - {talkers: [alice, bob, chief, carol]}
  - {node: [alice, chief], max_access: 16ms}
  - {max_gap: 2ms}
  - {max_overlap: 0s}
