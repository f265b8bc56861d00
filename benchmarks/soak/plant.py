"""The plant under test: every driver, and every link that needs neither root nor an extra."""

from tests.support.plants import web_page
from tests.support.rig import with_defaults
from tests.support.tools import ROOT, free_port

ZONES = 4
TIMEOUT = 0.15


def _links():
    def network(kind, **more):
        return {"type": kind, "host": "127.0.0.1", "port": free_port(), **more}

    exchange = {"timeout": f"{1000 * TIMEOUT:g}ms"}
    return {
        **{name: {"type": "serial", "port": name} | exchange for name in ("rs485", "engel", "tty", "euromap")},
        **{name: network("tcp") | exchange for name in ("moxa", "mbap", "table")},
        "udp": network("udp") | exchange,
        **{name: network("ethernetip", rpi="20ms") for name in ("ipc", "map", "drive", "watched")},
        # At the usual 20 ms, the commands of the client and the HMI alone would starve the Blue's polls.
        "converter": network("modbus-image", cycle="8ms") | exchange,
    }


def _devices():
    def device(driver, link, **more):
        return {"driver": driver, "link": link, **more}

    def hot_runner(driver, link, address=1, **more):
        return device(driver, link, address=address, zones=ZONES, **more)

    initial = {"initial": {"setpoint": 200, "active": True}}
    indexed = {"poll": "1000ms", "poll_settings": "4s"}  # one request takes several cycles
    table = {"points": ROOT / "config/tables/hot-runner.csv", "manufacturer": "Acme"}
    upstream = {"endpoint": f"opc.tcp://127.0.0.1:{free_port()}", "security": "none", "publishing_interval": "100ms"}
    return {
        "left": hot_runner("procontrol-modbus", "rs485"),
        "right": hot_runner("procontrol-modbus", "rs485", 2),
        "remote": hot_runner("procontrol-modbus", "moxa"),
        "framed": hot_runner("procontrol-modbus", "mbap", framing="mbap"),
        "hbtherm": hot_runner("hbtherm", "engel", **initial),
        "arburg": hot_runner("arburg-tty", "tty", **initial),
        "euromap": hot_runner("euromap17", "euromap"),
        "fe3": hot_runner("fe3", "udp"),
        "table": hot_runner("modbus", "table", **table),
        "upstream": {"driver": "opcua", "names": {"HRD_EWIKON_mirrored": "mirrored"}} | upstream,
        "ipc": device("nordson-ipc", "ipc", zones=ZONES, **indexed),
        "blue": device("nordson-blue", "converter", zones=ZONES, heaters_when_unknown="off", **indexed),
        "map": device("nordson-blue", "map", zones=ZONES, protocol="full-map"),
        "drive": device("nord", "drive"),
        "watched": device("nord", "watched", access="monitor"),
    }


def settings(only=()):
    """The configuration, for all devices or for those named."""
    devices = _devices()
    if unknown := set(only) - set(devices):
        raise SystemExit(f"there is no device {unknown.pop()}; use {', '.join(devices)}")
    common = {"access": "control", "allow_provisional_writes": True, "poll": "200ms", "poll_settings": "1s"}
    devices = {
        name: common | {"serial_number": name} | own for name, own in devices.items() if name in (only or devices)
    }
    used = {device.get("link") for device in devices.values()}
    links = {name: link for name, link in _links().items() if name in used}
    return with_defaults({"links": links, "devices": devices, "history": {"write_every": "5s"}} | web_page())
