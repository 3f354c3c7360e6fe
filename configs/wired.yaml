# A wired LAN, where a round trip takes under a millisecond.
# scenarios/network-wired.yaml checks it.

sidelink:
  period: 5ms      # an idle floor in 15 ms; every member must use the same
