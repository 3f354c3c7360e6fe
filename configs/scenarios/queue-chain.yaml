# The queue travels inside each Floor Granted, by priority and then by arrival.
duration: 7s
nodes:
  alice: {settings: {user: {priority: 9}}}
  bob: {}
  carol: {}
  dave: {settings: {user: {priority: 3}}}
steps:
  - {at: 1s, node: alice, do: press}
  - {at: 1.5s, node: bob, do: press}
  - {at: 2s, node: carol, do: press}
  - {at: 2.5s, node: dave, do: press}
  - {at: 3s, node: alice, do: release}
  - {at: 4s, node: dave, do: release}
  - {at: 5s, node: bob, do: release}
  - {at: 6s, node: carol, do: release}
expect:
  - {talkers: [alice, dave, bob, carol]}
  - {max_gap: 40ms}
  - {node: carol, sends: floor_request, count: 1}
