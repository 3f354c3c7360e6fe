# A listener who joins the call just as the overheard talker yields plays the emergency at once.
duration: 3s
settings: {group: {call_control: announced}, call: {answer: manual}}
nodes: [alice, bob, dave]
steps:
  - {at: 115ms, node: bob, do: press, type: imminent_peril, for: 2.5s}
  - {at: 574ms, drop: {from: bob, to: dave}}
  - {at: 665ms, node: dave, do: press}
  - {at: 822ms, node: dave, do: press, type: emergency, for: 1s}
  - {at: 824ms, node: alice, do: press, type: imminent_peril, for: 66ms}
expect:
  - {node: alice, hears: dave, between: [0.8s, 1.1s]}
