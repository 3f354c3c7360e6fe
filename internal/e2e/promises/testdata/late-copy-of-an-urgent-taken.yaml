# A late copy of an urgent Floor Taken does not make that member's next, routine burst urgent.
duration: 6s
nodes: [eve, bob, carol]
steps:
  - {at: 0s, drop: {from: eve, to: bob}}
  - {at: 0s, drop: {from: bob, to: eve}}
  - {at: 1s, link: {duplicate: 100%, duplicate_delay: [1400ms, 1500ms], for: 500ms}}
  - {at: 1s, node: bob, do: press, type: emergency, for: 400ms}
  - {at: 1.7s, node: bob, do: press, for: 4s}
  - {at: 1.9s, node: eve, do: press, type: imminent_peril, for: 3s}
expect:
  - {node: carol, hears: eve, count: 1}
  - {node: carol, hears: bob, never: true, between: [2.4s, 4.8s]}
