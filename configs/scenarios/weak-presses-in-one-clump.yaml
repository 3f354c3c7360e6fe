# Wi-Fi power saving holds packets for longer than the three requests take, so two
# members who press in one clump both get the floor. They settle when it arrives.
duration: 5s
link: {loss: 5%, clump: [200ms, 300ms]}
nodes: {alice: {}, bob: {}, carol: {}}
steps:
  - {at: [1s, 1.02s], node: [alice, bob], do: press}
expect:
  - {max_overlap: 350ms}
  - {max_access: 400ms}
