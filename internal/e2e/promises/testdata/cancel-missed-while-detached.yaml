# A client that attaches again learns of a cancel, and does not take the alert for lost contact.
duration: 50s
nodes: {hub: {role: server}, alice: {}, bob: {}}
steps:
  - {at: 1s, node: alice, do: alert_raise}
  - {at: 15s, drop: {to: bob, for: 20s}}
  - {at: 20s, node: alice, do: alert_cancel}
expect:
  - {node: bob, event: alert, with: {state: expired}, never: true}
