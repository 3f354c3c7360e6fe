# Wi-Fi, where multicast is not retried, and power saving holds it for up to 300 ms.
# scenarios/network-wifi.yaml checks it.

sidelink:
  period: 80ms
  rejoin: 30s      # spares the battery; a switch keeps a membership for 260 s

floor:
  # Nine requests take 720 ms, which outlasts a held request and its held answer.
  # Speech is kept meanwhile. With power saving off on every node, leave these out.
  c201: 9
  c204: 5
  c205: 5
