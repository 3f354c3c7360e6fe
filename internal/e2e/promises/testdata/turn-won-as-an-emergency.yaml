# A turn that an emergency won does not put its user's lesser press ahead of an equal who waited.
duration: 7s
nodes: {alice: {}, bob: {}, dave: {}}
steps:
  - {at: 1s, node: alice, do: press, type: emergency, for: 2s}
  - {at: 1.5s, node: bob, do: press, type: imminent_peril, for: 3s}
  - {at: 2s, node: dave, do: press, type: emergency, for: 200ms}
  - {at: 3.1s, node: dave, do: press, type: imminent_peril, for: 3s}
expect:
  - {talkers: [alice, bob, dave]}
