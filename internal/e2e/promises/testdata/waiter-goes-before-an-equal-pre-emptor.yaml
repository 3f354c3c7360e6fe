# When a turn is taken as routine, the urgent member who has waited longest goes first.
duration: 6s
nodes: [alice, tapper, first, second]
steps:
  - {at: 0.5s, node: alice, do: press, type: emergency, for: 2s}
  - {at: 1s, node: tapper, do: press, type: emergency, for: 100ms}
  - {at: 1.2s, node: first, do: press, type: imminent_peril}
  - {at: [1.3s, 1.5s], node: second, do: press, type: imminent_peril}
  - {at: [3s, 3.2s], node: tapper, do: press}
expect:
  - {talkers: [alice, tapper, first]}
