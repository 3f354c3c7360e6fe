# 7.2.3.6.10: five members press within one period, at 20 % loss. A rare overlap
# is over in moments. Try it with --trials 1000, and --set floor.profile=standard.
duration: 3s
link: {loss: 20%}
nodes: {ue: {count: 5}}
steps:
  - {at: [1s, 1.04s], node: all, do: press}
expect:
  - {max_access: 400ms}
  - {max_overlap: 250ms}
