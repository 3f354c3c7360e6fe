# A floor control server. Save it as /etc/mcpttd/NAME-server.yaml, then:
#
#   mcpttd config check -c /etc/mcpttd/NAME-server.yaml
#   systemctl enable --now mcpttd-server@NAME

server:
  listen: 127.0.0.1:20010            # 0.0.0.0:20010 lets other machines in
  # open: true                       # admit members who are not listed below

group:
  id: default
  # key_file: credential:key         # without a key, anyone can claim a listed name
  members:                           # each with the highest priority that it may ask for
    alice: 10
    bob: 0
    recorder: {receive_only: true}

metrics:
  # address: 127.0.0.1:9465
