# A repeat of an old Floor Revoke does not end a new request.
duration: 12s
link: {delay: 150ms}
nodes: {hub: {role: server}, alice: {}, bob: {}}
steps:
  - {at: 3s, node: alice, do: press, for: 2.4s}
  - {at: 5s, node: bob, do: press, type: imminent_peril, for: 6s}
  - {at: 5.5s, node: alice, do: press, type: emergency, for: 5s}
expect:
  - {node: alice, state: has_permission, throughout: [8s, 10s]}
