# Every common setting, with its default. All are optional; docs/settings.md has the rest.
#
#   mcpttd config check -c example.yaml
#   mcpttd run -c example.yaml

user:
  # id: alice            # default: your login and host name
  priority: 0            # 0-255; a higher priority interrupts a lower one

group:
  id: default            # the same name on two machines is the same group
  queueing: true         # false denies a press while someone talks
  queue_size: 10
  # key_file: ops.key    # from "mcpttd keygen"; turns on encryption
  # members:             # optional caps on priority; keep them the same on every node
  #   dispatcher: 200
  #   alice: 10

sidelink:
  interface: auto        # or a name such as wlan0; lo stays on this machine
  ttl: 1                 # raise it only where routers forward multicast
  period: 40ms           # an idle floor takes three periods to win

floor:
  profile: robust        # standard follows TS 24.380 to the letter
  transmit_timeout: 30s  # the longest talk burst
  transmission_warning: 3s

audio:
  input: auto            # auto, none, a device, or a .wav file
  output: auto
  tones: true
