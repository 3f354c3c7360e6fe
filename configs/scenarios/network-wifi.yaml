# The example settings on Wi-Fi with power saving and bursts of loss: a tie, a queue and a pre-emption.
duration: 14s
settings: ../wifi.yaml
link: {delay: 3ms, loss: 5%, burst: 2, clump: [100ms, 300ms]}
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
  - {node: [alice, chief], max_access: 1.1s}
  - {max_gap: 1.3s}
  - {max_overlap: 0s}
