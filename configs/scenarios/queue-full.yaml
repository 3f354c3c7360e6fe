# 7.2.3.5.4: a request beyond the queue's size is denied with cause 7. A member
# who cancels makes room.
duration: 5s
settings: {group: {queue_size: 1}}
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: 0.5s, node: alice, do: press}
  - {at: 1s, node: bob, do: press}
  - {at: 1.5s, node: carol, do: press, for: 200ms}
  - {at: 2s, node: bob, do: cancel}
  - {at: 3s, node: carol, do: press}
  - {at: 4s, node: alice, do: release}
expect:
  - {node: carol, event: denied, with: {reason: queue_full, cause: 7}, count: 1}
  - {talkers: [alice, carol]}
