# Copies of an emergency's voice that come after its end do not take the speaker.
duration: 6s
link: {duplicate: 30%, duplicate_delay: [300ms, 1500ms]}
nodes: [eve, bob, carol]
steps:
  - {at: 1s, node: eve, do: press, type: emergency, for: 1s}
  - {at: 2.3s, node: bob, do: press, for: 3s}
expect:
  - {node: carol, hears: eve, count: 1}
