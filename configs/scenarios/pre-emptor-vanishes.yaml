# The chief pre-empts Alice and is gone before talking. She is told at once, needs
# a fresh press, and gets the floor with it.
duration: 4s
nodes:
  alice: {}
  chief: {settings: {user: {priority: 200}}}
steps:
  - {at: 1s, node: alice, do: press}
  - {at: 2s, node: chief, do: press}
  - {at: 2s, node: chief, do: stop}
  - {at: 2.8s, node: alice, do: release}
  - {at: 3s, node: alice, do: press}
expect:
  - {node: alice, event: floor_lost, with: {reason: preempted}, between: [2s, 2.01s]}
  - {node: alice, state: silence, throughout: [2.4s, 2.9s]}
  - {talkers: [alice, alice]}
