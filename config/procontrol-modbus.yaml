# pro CONTROL controllers in the FANUC protocol, connected in three ways. See docs/devices/procontrol-modbus.md.

links:
  rs485:
    type: serial
    port: /dev/ttyUSB0
    baud: 19200
  moxa:                          # a serial server in TCP server mode
    type: tcp
    host: 192.0.2.10
    port: 4002
    baud: 19200                  # of the line behind it, so that the silent gap is kept
  ethernet:                      # the controller's own port, from version 4.5
    type: tcp
    host: 192.0.2.11
    port: 503

devices:
  mould1:
    driver: procontrol-modbus
    link: rs485
    address: 1
    zones: 4
    zone_names: [Nozzle 1, Nozzle 2, Manifold, Sprue]
    serial_number: "4711"
    access: control
    standby: 150                 # °C; makes ActiveSetValues offer Standby
    limits:
      setpoints: {max: 350}
  mould2:                        # on the same two wires, and only monitored
    driver: procontrol-modbus
    link: rs485
    address: 2
    zones: 12
    serial_number: "4712"
  mould3:
    driver: procontrol-modbus
    link: moxa
    address: 1
    zones: 96
    serial_number: "4713"
    poll: 3s                     # 96 zones take about 2 s at 19,200 baud
  mould4:
    driver: procontrol-modbus
    link: ethernet
    zones: 24
    serial_number: "4714"
    poll: 500ms
