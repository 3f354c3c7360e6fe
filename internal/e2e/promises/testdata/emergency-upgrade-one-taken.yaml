# A listener learns that a burst has become urgent, though one message is lost.
duration: 10s
nodes: [eve, bob]
steps:
  - {at: 1s, node: eve, do: press}
  - {at: 2.99s, drop: {what: floor_taken, for: 20ms}}
  - {at: 3s, node: eve, do: press, type: emergency}
expect:
  - {node: bob, event: receive, with: {call_type: emergency}, between: [3s, 9s]}
