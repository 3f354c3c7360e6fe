# Makes a LAN behave like the ProSe sidelink, to try an application before the radios.
# scenarios/network-sidelink.yaml checks it.

sidelink:
  period: 40ms           # also 80ms, 160ms or 320ms; the timers follow
  emulate:
    scheduling: true     # packets leave on period boundaries
    half_duplex: true    # a node that is sending misses some of what others send
    loss: 5%
    delay: 4ms
