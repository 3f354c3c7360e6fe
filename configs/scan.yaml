# A handset that scans several groups, under systemd. Each group has its own mcpttd@GROUP, with
# audio.gateway set to true, and no buttons. Save this as /etc/mcpttd/NAME-scan.yaml, then:
#
#   systemctl enable --now mcpttd-scan@NAME

scan:
  groups: [ops, fire, medical]       # the first is selected at the start

audio:
  input: auto                        # or one from "mcpttd devices"
  output: auto

button:
  # gpio: gpiochip0:17               # or device and key, as for a daemon

emergency_button:
  # gpio: gpiochip0:22

select_button:                       # goes on to the next group
  # gpio: gpiochip0:23

replay_button:                       # plays the oldest burst that was missed, or else the last
  # gpio: gpiochip0:24

indicator:
  # gpio: gpiochip0:27

control:
  # unix_group: mcpttd               # lets that group's members use select, and --scanner
