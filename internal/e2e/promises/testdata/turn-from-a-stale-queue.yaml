# A turn that is offered as urgent, to a member who has since asked as routine, holds nobody up.
duration: 7s
nodes: [alice, bob, eve]
steps:
  - {at: 0.1s, node: bob, do: press, type: emergency, for: 900ms}
  - {at: 0.4s, node: alice, do: press, type: imminent_peril, for: 100ms}
  - {at: 0.6s, node: eve, do: press, type: imminent_peril, for: 800ms}
  - {at: 1.7s, node: eve, do: press, for: 500ms}
  - {at: 2.5s, node: alice, do: press, type: imminent_peril, for: 800ms}
  - {at: 4s, node: alice, do: press, type: imminent_peril}
expect:
  - {node: alice, state: has_permission, throughout: [4.5s, 7s]}
