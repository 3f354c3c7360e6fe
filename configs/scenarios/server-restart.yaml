# The server dies in mid-burst. Its clients say so, and are back by themselves after
# the restart.
duration: 28s
nodes: {hub: {role: server}, alice: {}, bob: {}}
steps:
  - {at: 5s, node: alice, do: press, for: 12s}
  - {at: 9s, node: hub, do: stop, for: 6s}
  - {at: 21s, node: bob, do: press, for: 5s}
expect:
  - {node: alice, event: floor_lost, with: {reason: no_server}, between: [9s, 12.1s]}
  - {node: [alice, bob], event: fault, with: {code: server}, between: [9s, 12.1s]}
  - {node: [alice, bob], event: fault_cleared, between: [15s, 20s]}
  - {node: alice, hears: bob}
  - {talkers: [alice, bob]}
