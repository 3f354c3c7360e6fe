# A late copy of the peer's last answer does not keep the call up for more than 10 s.
duration: 13s
settings: {group: {call_control: announced}}
nodes: [alice, bob]
steps:
  - {at: 0s, link: {duplicate: 100%, duplicate_delay: [1400ms, 1500ms], for: 2s}}
  - {at: 1.4s, node: alice, do: call_start, to: bob}
  - {at: 1.5s, node: alice, do: press, type: emergency, for: 300ms}
  - {at: 1.6s, node: bob, do: stop}
expect:
  - {node: alice, event: call, with: {state: ended}, between: [1.6s, 11.6s]}
