# Paths are relative to this file. `hrd-gateway check` validates it, and `hrd-gateway reload` applies it.

server:
  endpoint: opc.tcp://0.0.0.0:4840
  # hostnames: [gateway.example.com]   # the names by which clients reach it, if not this machine's own
  # security: [none]                   # only for a client without encryption; the default is signed and encrypted
  anonymous: read                      # none, read or write; `hrd-gateway user add` makes operators

web:
  listen: ${HRD_WEB_LISTEN:-127.0.0.1:8080}   # any other address needs a login

state_dir: ${HRD_STATE_DIR:-state}

links:
  rs485:
    type: serial
    port: /dev/ttyUSB0                 # a name under /dev/serial/by-id survives replugging
    baud: 19200

# `hrd-gateway scan` finds addresses and zone counts, and `hrd-gateway drivers` lists the drivers.
devices:
  mould1:
    driver: procontrol-modbus
    link: rs485
    address: 1
    zones: 12
    serial_number: "4711"
    access: monitor                    # control lets clients write
    limits:
      setpoints: {max: 350}
