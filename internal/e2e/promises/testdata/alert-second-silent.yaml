# A member who missed the cancel of one alert still hears the next.
duration: 60s
nodes: [eve, bob]
steps:
  - {at: 1s, node: eve, do: alert_raise}
  - {at: 2s, node: bob, do: alert_ack}
  - {at: 4.9s, drop: {from: eve, for: 400ms}}
  - {at: 5s, node: eve, do: alert_cancel}
  - {at: 25s, node: eve, do: alert_raise}
expect:
  - {node: bob, event: alert, between: [25s, 60s]}
