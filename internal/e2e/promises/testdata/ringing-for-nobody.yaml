# A private call stops ringing, at either end, when the other has gone.
duration: 16s
settings: {group: {call_control: announced}}
nodes: [alice, bob, carol, dave]
steps:
  - {at: 1s, node: alice, do: call_start, to: bob, manual: true}
  - {at: 1s, node: carol, do: call_start, to: dave, manual: true}
  - {at: [1.1s, 4s], node: [alice, dave], do: stop}
expect:
  - {node: [bob, carol], event: call, with: {state: ended}, between: [1s, 14s]}
