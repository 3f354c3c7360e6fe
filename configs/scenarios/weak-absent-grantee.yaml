# Bob's cancel is lost, so he is granted a floor that he no longer wants. In the
# standard Carol waits 3.3 s for him.
duration: 5s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 0.5s, node: alice, do: press, for: 2.5s}
  - {at: 1s, node: bob, do: press}
  - {at: 1.5s, node: carol, do: press}
  - {at: 2s, drop: {from: bob, for: 500ms}}
  - {at: 2s, node: bob, do: cancel}
expect:
  - {talkers: [alice, carol]}
  - {max_gap: 40ms}
