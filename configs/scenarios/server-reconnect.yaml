# A call is connected by the first request and disconnected when nobody talks. The
# next call uses the same sessions.
duration: 34s
settings: {server: {hang_time: 5s}}
nodes: {hub: {role: server}, alice: {}, bob: {}}
steps:
  - {at: 5s, node: alice, do: press, for: 4s}
  - {at: 25s, node: bob, do: press, for: 5s}
expect:
  - {node: [alice, bob], receives: connect, between: [5s, 13s]}
  - {node: [alice, bob], event: call, with: {state: ended, reason: inactive}, between: [13s, 25s]}
  - {node: [alice, bob], receives: connect, between: [25s, 34s]}
  - {node: hub, event: attachment, count: 2}
  - {node: alice, hears: bob}
