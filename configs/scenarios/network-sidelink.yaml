# The example settings on a clean LAN, which the settings turn into a radio: a tie, a queue and a pre-emption.
duration: 14s
settings: ../sidelink.yaml
link: {delay: 500us}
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
  - {node: [alice, chief], max_access: 300ms}
  - {max_gap: 400ms}
  - {max_overlap: 100ms}
