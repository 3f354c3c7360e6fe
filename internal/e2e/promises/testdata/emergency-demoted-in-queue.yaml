# A queued emergency keeps its place when the queue is handed on.
duration: 36s
nodes: {e1: {}, e2: {}, e3: {}, chat: {settings: {user: {priority: 1}}}}
steps:
  - {at: 0.5s, node: e1, do: press, type: emergency, for: 3s}
  - {at: 1s, node: e2, do: press, type: emergency, for: 5s}
  - {at: 2s, node: e3, do: press, type: emergency, for: 33s}
  - {at: 4.5s, node: chat, do: press, for: 25s}
expect:
  - {node: e3, state: has_permission, between: [6s, 7s]}
