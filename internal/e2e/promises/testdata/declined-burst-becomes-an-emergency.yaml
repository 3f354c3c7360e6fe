# A member who turned down an imminent peril call hears it once it is an emergency.
duration: 4s
settings: {group: {call_control: announced}, call: {answer: manual}}
nodes: [eve, bob]
steps:
  - {at: 0.5s, node: eve, do: press, type: imminent_peril}
  - {at: 1s, node: bob, do: call_reject}
  - {at: 2s, node: eve, do: press, type: emergency}
expect:
  - {node: bob, event: voice_end, between: [1s, 1.3s]}
  - {node: bob, hears: eve, between: [2s, 2.1s]}
