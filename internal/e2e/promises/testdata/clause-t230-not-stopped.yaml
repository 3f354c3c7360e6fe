# A floor message keeps T230 from ending the call (table 11.1.2-1).
duration: 7s
settings: {floor: {t230: 5s, profile: standard}}
nodes: [alice, bob]
steps:
  - {at: 4.95s, node: alice, do: press}
expect:
  - {node: bob, event: timeout, with: {timer: T230}, never: true}
