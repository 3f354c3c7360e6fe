# Two nodes have one SSRC and press together, a tie that the standard cannot break.
duration: 4s
nodes: {alice: {ssrc: 7}, bob: {ssrc: 7}}
steps:
  - {at: 1s, node: all, do: press}
expect:
  - {node: all, event: ssrc_changed, count: 1}
  - {max_access: 200ms}
  - {max_overlap: 0s}
