# An alert needs no call. It repeats, so a member who is switched on later gets it
# too.
duration: 30s
nodes: [alice, bob, carol]
steps:
  - {at: 1s, node: alice, do: alert_raise}
  - {at: 2s, node: carol, do: start}
  - {at: 3s, node: bob, do: alert_ack}
  - {at: 28s, node: alice, do: alert_cancel}
expect:
  - {node: bob, event: alert, with: {user: alice, state: raised}, between: [1s, 1.2s]}
  - {node: carol, event: alert, with: {user: alice, state: raised}, between: [2s, 28s]}
  - {node: alice, event: alert, with: {state: acknowledged, by: bob}}
  - {node: bob, event: alert, with: {state: repeated}, never: true}
  - {node: [bob, carol], event: alert, with: {state: cancelled}}
