# A routine press of higher priority does not cut off an emergency in an announced call.
duration: 10s
settings: {group: {call_control: announced}}
nodes: {eve: {}, chat: {settings: {user: {priority: 1}}}, carol: {}}
steps:
  - {at: 1s, node: eve, do: press, type: emergency, for: 8s}
  - {at: 3s, node: chat, do: press, for: 3s}
expect:
  - {node: eve, state: has_permission, throughout: [1.5s, 8.9s]}
