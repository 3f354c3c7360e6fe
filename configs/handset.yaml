# A handset or gateway under systemd. Save it as /etc/mcpttd/NAME.yaml, then:
#
#   mcpttd config check -c /etc/mcpttd/NAME.yaml
#   systemctl enable --now mcpttd@NAME

user:
  # id: gate-3                       # default: mcpttd@HOSTNAME; give each handset its own

group:
  id: default
  # key_file: credential:key         # see docs/security.md

sidelink:
  interface: auto                    # name it, such as wlan0, and no other is ever used

audio:
  input: auto                        # or one from "mcpttd devices", such as alsa:plughw:CARD=Device
  output: auto
  # record_dir: /var/lib/mcpttd/NAME # the service may write nowhere else
  # record_max_size: 1GB

button:
  # device: /dev/input/by-id/usb-Foot_Switch-event-kbd
  # key: KEY_F13                     # evtest shows the name and number
  # gpio: gpiochip0:17               # a switch from this line to ground

emergency_button:
  # gpio: gpiochip0:22

indicator:
  # gpio: gpiochip0:27
  # follows: receiving               # or talking

control:
  # unix_group: mcpttd               # lets that group's members use status, talk and ptt

metrics:
  # address: 127.0.0.1:9464
