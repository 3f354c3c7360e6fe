# Through a server, those who press during a burst are queued, and talk in turn.
duration: 24s
nodes: {hub: {role: server}, alice: {}, bob: {}, carol: {}}
steps:
  - {at: 5s, node: alice, do: press, for: 7s}
  - {at: 7.5s, node: bob, do: press, for: 9s}
  - {at: 9.5s, node: carol, do: press, for: 12s}
expect:
  - {talkers: [alice, bob, carol]}
  - {node: bob, event: queued, with: {position: 1}}
  - {node: carol, event: queued, with: {position: 2}}
  - {node: alice, hears: carol}
  - {max_overlap: 0s}
