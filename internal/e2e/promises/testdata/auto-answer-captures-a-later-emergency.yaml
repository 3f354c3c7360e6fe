# A call that the terminal answered by itself does not capture an emergency, until its user talks in it.
duration: 12s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol, dave, eve]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob}
  - {at: 1s, node: carol, do: call_start, to: dave}
  - {at: [1.001s, 1.006s], node: dave, do: press, for: 500ms}
  - {at: 4s, node: dave, do: press, type: emergency, for: 1s}
  - {at: 8s, node: bob, do: press, type: emergency, for: 2s}
expect:
  - {node: eve, hears: bob}
  - {node: bob, event: redirected}
  - {node: carol, hears: dave}
  - {node: eve, hears: dave, never: true}
