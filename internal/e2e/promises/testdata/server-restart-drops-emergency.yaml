# A held emergency is back on the air after the server restarts.
duration: 14s
nodes: {hub: {role: server}, eve: {}, bob: {}}
steps:
  - {at: 2s, node: eve, do: press, type: emergency, for: 11s}
  - {at: [4s, 5s], node: hub, do: stop, for: 200ms}
expect:
  - {node: eve, state: has_permission, at: 9s}
