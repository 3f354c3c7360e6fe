# Alice's last packets arrive after her Floor Release. In the standard they lock
# Carol to her again, and Carol misses Bob.
duration: 4s
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 1s, node: alice, do: press}
  - {at: 1.95s, link: {delay: 100ms, for: 55ms}}
  - {at: 2.01s, node: alice, do: release}
  - {at: 2.5s, node: bob, do: press}
expect:
  - {node: carol, state: silence, throughout: [2.02s, 2.6s]}
  - {node: carol, event: voice_end, with: {user: alice, frames: 45, lost: 0}}
  - {node: carol, hears: bob, between: [2.6s, 2.7s]}
