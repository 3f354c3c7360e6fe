# The server revokes the floor for a member of higher priority.
duration: 16s
nodes: {hub: {role: server}, alice: {}, chief: {settings: {user: {priority: 9}}}, carol: {}}
steps:
  - {at: 5s, node: alice, do: press}
  - {at: 9s, node: chief, do: press, for: 5s}
expect:
  - {talkers: [alice, chief]}
  - {node: hub, sends: floor_revoke, with: {to: alice, cause: 4}}
  - {node: alice, event: floor_lost}
  - {node: carol, hears: chief}
  - {node: chief, state: has_permission, throughout: [12s, 14s]}
