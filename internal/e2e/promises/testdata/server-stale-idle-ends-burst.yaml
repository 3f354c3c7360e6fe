# A Floor Idle that the grant has overtaken does not end the burst.
duration: 12s
link: {delay: 20ms, jitter: 60ms}
nodes: {hub: {role: server}, a: {}, b: {}}
steps:
  - {at: 2s, node: a, do: press, for: 1s}
  - {at: [3.2s, 6.2s], node: b, do: press, type: emergency, for: 4s}
expect:
  - {node: b, event: floor_lost, never: true}
