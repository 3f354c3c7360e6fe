# An emergency has a talk limit of its own, and not what routine talk has left.
duration: 14s
settings: {floor: {transmit_timeout: 6s}}
nodes: {hub: {role: server}, alice: {}, bob: {}}
steps:
  - {at: 1s, node: alice, do: press}
  - {at: 6s, node: alice, do: press, type: emergency}
expect:
  - {node: alice, state: has_permission, throughout: [2s, 11.5s]}
  - {node: alice, event: floor_lost, with: {reason: talk_limit}, between: [11.5s, 13s]}
