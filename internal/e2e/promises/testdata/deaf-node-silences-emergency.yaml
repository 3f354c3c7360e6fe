# An emergency does not yield to a routine talker who receives nothing.
duration: 16s
nodes: [eve, deaf, carol]
steps:
  - {at: 0s, drop: {to: deaf}}
  - {at: 1s, node: eve, do: press, type: emergency, for: 14s}
  - {at: 3s, node: deaf, do: press, for: 4s}
expect:
  - {node: eve, state: has_permission, throughout: [8s, 14s]}
  - {node: eve, event: floor_lost, never: true}
