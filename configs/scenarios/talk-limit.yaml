# 7.2.3.5.9-11: T206 warns, and T207 passes the floor on, or releases it. A
# button that stays down does not ask again.
duration: 8s
settings: {floor: {transmit_timeout: 3s, transmission_warning: 1s}}
nodes: {alice: {}, bob: {}}
steps:
  - {at: 0.5s, node: alice, do: press}
  - {at: 1s, node: bob, do: press}
expect:
  - {node: alice, event: talk_warning, between: [2.6s, 2.7s]}
  - {node: all, event: floor_lost, with: {reason: talk_limit}, count: 1}
  - {talkers: [alice, bob]}
  - {node: all, state: silence, throughout: [6.8s, 8s]}
