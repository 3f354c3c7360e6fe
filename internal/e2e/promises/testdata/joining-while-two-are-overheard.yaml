# A listener who joins the call while two hidden equals talk goes on playing the first.
duration: 4s
link: {delay: 5ms}
settings: {group: {call_control: announced, queueing: false}, call: {answer: manual}}
nodes: [alice, bob, carol]
steps:
  - {at: 0s, drop: {from: alice, to: bob}}
  - {at: 0s, drop: {from: bob, to: alice}}
  - {at: 329ms, node: bob, do: press, type: imminent_peril, for: 3s}
  - {at: 409ms, node: alice, do: press, type: imminent_peril, for: 2s}
  - {at: 612ms, node: carol, do: press, for: 700ms}
expect:
  - {node: carol, hears: bob, count: 1}
  - {node: carol, hears: alice, never: true}
