# A call's time limit waits while an urgent member is queued.
duration: 8s
settings: {group: {call_control: announced}, call: {max_duration: 2s}}
nodes: [alice, tapper, eve]
steps:
  - {at: 0.1s, node: alice, do: press, type: emergency, for: 1.9s}
  - {at: 1s, node: tapper, do: press, type: emergency, for: 100ms}
  - {at: 1.5s, node: eve, do: press, type: imminent_peril}
  - {at: 4s, node: tapper, do: press, type: emergency, for: 1s}
expect:
  - {talkers: [alice, tapper, eve]}
  - {node: eve, event: floor_lost, never: true}
