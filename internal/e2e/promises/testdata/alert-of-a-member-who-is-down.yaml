# An alert outlives its sender, and a server shows it to a member who attaches later.
duration: 50s
nodes: {hub: {role: server}, eve: {}, bob: {}, late: {}}
steps:
  - {at: 1s, node: eve, do: alert_raise}
  - {at: 2s, node: bob, do: alert_ack}
  - {at: 3s, node: eve, do: stop}
  - {at: 40s, node: late, do: start}
  - {at: 45s, node: late, do: alert_dismiss}
expect:
  - {node: eve, event: alert, with: {state: acknowledged, by: bob, in_person: true}}
  - {node: eve, event: alert, with: {state: acknowledged, in_person: true}, never: true, between: [0s, 1.9s]}
  - {node: bob, event: alert, with: {state: expired, contact_lost: true}, between: [30s, 35s]}
  - {node: late, event: alert, with: {state: raised, contact_lost: true}, between: [40s, 40.1s]}
  - {node: late, event: alert, never: true, between: [45.1s, 50s]}
