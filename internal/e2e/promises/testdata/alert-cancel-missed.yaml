# A member who missed the cancel of an alert learns of it from the sender.
duration: 20s
nodes: [eve, bob]
steps:
  - {at: 1s, node: eve, do: alert_raise}
  - {at: 4.9s, drop: {from: eve, for: 1s}}
  - {at: 5s, node: eve, do: alert_cancel}
expect:
  - {node: bob, event: alert, with: {state: cancelled}, between: [6s, 14s]}
