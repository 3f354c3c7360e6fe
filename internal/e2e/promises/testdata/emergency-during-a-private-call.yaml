# The group's emergency is played in a private call, and stops routine talk there.
duration: 8s
settings: {group: {call_control: announced}}
nodes: [alice, bob, eve]
steps:
  - {at: 0.5s, node: alice, do: call_start, to: bob}
  - {at: 1s, node: alice, do: press, for: 3s}
  - {at: 2s, node: eve, do: press, type: emergency, for: 3s}
  - {at: 6s, node: alice, do: press}
expect:
  - {node: [alice, bob], hears: eve, between: [2s, 2.5s]}
  - {node: alice, event: floor_lost, with: {reason: preempted}}
  - {node: bob, hears: alice, between: [6s, 6.1s]}
  - {node: eve, hears: alice, never: true}
