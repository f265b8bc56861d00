# The plant of `hrd-gateway demo`, which runs the simulators and the gateway. To run them apart, give this file to
# `hrd-gateway simulate` and to `hrd-gateway run`.

server:
  endpoint: opc.tcp://127.0.0.1:4840
  security: [none]
  anonymous: write

web:
  listen: 127.0.0.1:8080
  control: true

state_dir: state

links:
  rs485: {type: serial, port: state/ttyV0, baud: 19200}
  moxa: {type: tcp, host: 127.0.0.1, port: 15001}
  engel: {type: tcp, host: 127.0.0.1, port: 15002}
  melter: {type: ethernetip, host: 127.0.0.1, port: 15004, rpi: 20ms}
  drives: {type: ethernetip, host: 127.0.0.1, port: 15005, rpi: 50ms}

devices:
  mould1:
    driver: procontrol-modbus
    link: rs485
    address: 1
    zones: 12
    serial_number: "4711"
    poll: 500ms
    access: control
    standby: 140
    limits:
      setpoints: {max: 350}
  mould2:
    driver: procontrol-modbus
    link: moxa
    address: 1
    zones: 48
    serial_number: "4712"
    access: control
  mould3:
    driver: hbtherm
    link: engel
    address: 1
    zones: 4
    serial_number: "4713"
    access: control
    initial: {setpoint: 180, active: true}
  press7:
    driver: opcua
    endpoint: opc.tcp://127.0.0.1:15003
    security: none
    serial_number: press7
    names: {HRD_EWIKON_4714: mould4}
    access: control
  glue:
    driver: nordson-ipc
    link: melter
    zones: 6
    motors: 2
    serial_number: SA01
    access: control
  belt:
    driver: nord
    link: drives
    inverter: 1
    serial_number: B1
    access: control
