# Carol asks for her position while the floor is on offer to Bob. In the standard
# nobody answers, and she drops out of a queue that still lists her.
duration: 6s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 0.5s, node: alice, do: press, for: 1.5s}
  - {at: 1s, node: bob, do: press, for: 200ms}
  - {at: 1.5s, node: carol, do: press}
  - {at: 2.5s, node: carol, do: position}
  - {at: 3.5s, node: bob, do: press, for: 1s}
expect:
  - {node: carol, state: queued, throughout: [1.6s, 4.4s]}
  - {talkers: [alice, bob, carol]}
