"""Configurations with pro CONTROL controllers."""

from tests.support.tools import free_port
from tests.support.wait import until_polled


def link_of(kind, **settings):
    where = {"port": "tty"} if kind == "serial" else {"host": "127.0.0.1", "port": free_port()}
    return {"type": kind, **where, "timeout": "150ms", **settings}


def controller(address=1, **settings):
    return {
        "driver": "procontrol-modbus",
        "link": "bus",
        "address": address,
        "zones": 3,
        "serial_number": f"S{address}",
        "poll": "100ms",
        "access": "control",
        **settings,
    }


def plant(kind="tcp", link=None, **settings):
    """One controller, `m`, on the link `bus`."""
    return {"links": {"bus": link_of(kind, **link or {})}, "devices": {"m": controller(**settings)}}


def zone(number, member, device="m"):
    return f"{device}.Zones.Zone_{number}.{member}"


async def polled(r, device="m", polls=2):
    """Until a whole poll has begun and ended after now."""
    await until_polled(r, device, polls)


def setpoints(model):
    """What a simulated controller has; None for a zone that is off."""
    return [None if each.setpoint is None else round(each.setpoint, 1) for each in model.zones.values()]


def written(model):
    return [(write.zone, write.register, write.value) for write in model.writes]
