# For testing against other MCPTT equipment: no mitigations, the standard's
# timers written out, and every floor message in the log.

group:
  id: conformance
  address: 239.192.0.1   # other equipment cannot derive it from the name
  media_port: 20000
  floor_port: 20002

floor:
  profile: standard
  T201: 40ms
  T203: 4s
  T204: 80ms
  T205: 80ms
  T206: 27s
  T207: 3s
  T230: 600s
  T233: 3s
  C201: 3
  C204: 3
  C205: 4

log:
  level: debug
