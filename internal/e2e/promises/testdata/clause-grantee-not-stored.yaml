# In the standard profile, late voice from the grantor does not lock out the grantee (7.2.3.4.5).
duration: 8s
settings: {floor: {profile: standard}}
link: {reorder: 30%}
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: press, for: 2s}
  - {at: 2s, node: bob, do: press, for: 4s}
expect:
  - {node: carol, hears: bob, between: [3s, 3.5s]}
