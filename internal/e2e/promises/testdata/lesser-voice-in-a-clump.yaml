# A hidden talker's first packets, in a Wi-Fi clump, do not interrupt an emergency.
duration: 5s
nodes: [eve, bob, alice]
steps:
  - {at: 0s, drop: {from: eve, to: alice}}
  - {at: 0.5s, node: eve, do: press, type: emergency}
  - {at: 2s, link: {clump: [250ms, 300ms]}}
  - {at: [1.8s, 2s], node: alice, do: press}
expect:
  - {node: bob, hears: alice, never: true}
