# The talker dies, and the queue with it. In the standard the waiting members all
# ask at once and the largest SSRC wins; here they keep their order.
duration: 10s
nodes: {alice: {}, bob: {ssrc: 1}, carol: {ssrc: 2}, dave: {ssrc: 3}}
steps:
  - {at: 0.5s, node: alice, do: press}
  - {at: 1s, node: bob, do: press, for: 6s}
  - {at: 1.2s, node: carol, do: press, for: 7s}
  - {at: 1.4s, node: dave, do: press}
  - {at: 2s, node: alice, do: stop}
expect:
  - {node: bob, event: timeout, with: {timer: T203}}
  - {talkers: [alice, bob, carol, dave]}
