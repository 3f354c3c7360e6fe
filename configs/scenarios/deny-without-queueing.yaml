# TS 24.380 annex A: with QueueUsage off, a press during a talk burst is denied.
duration: 3s
settings: {group: {queueing: false}}
nodes: {alice: {}, bob: {}}
steps:
  - {at: 0.5s, node: alice, do: press, for: 2s}
  - {at: 1.5s, node: bob, do: press}
expect:
  - {node: alice, sends: floor_deny, with: {user: bob, cause: 1}, count: 1}
  - {node: bob, event: denied, with: {reason: floor_busy}}
  - {talkers: [alice]}
