"""Configurations with HB-Therm, ARBURG TTY, FE3 and EUROMAP 17 controllers."""

from tests.support.tools import free_port
from tests.support.wait import until_polled

COMMANDING = ("hbtherm", "arburg-tty")
IMPATIENT = {"timeout": "80ms"}  # a link's settings for a test that waits for timeouts, and can bear a false one
POWER = "m.Operation.EnablePower"
SET_VALUES = "m.Operation.ActiveSetValues"
ACTUAL = "Temperature.ActualValue"
SETPOINT = "Temperature.SetValue"
SET_ACTIVE = "Controller.SetValueActive"
ACTUAL_ACTIVE = "Controller.ActualValueActive"
SET_TYPE = "Controller.SetValueType"
ACTUAL_TYPE = "Controller.ActualType"
OUTPUT = "Controller.ActualOutput"
MANUAL_OUTPUT = "Controller.SetValueManualOutput"


def plant(driver, kind="tcp", link=None, **settings):
    """One controller, `m`, on the link `bus`. A setting of None is left out."""
    where = {"port": "tty", "baud": 115200} if kind == "serial" else {"host": "127.0.0.1", "port": free_port()}
    device = {
        "driver": driver,
        "link": "bus",
        "zones": 2,
        "serial_number": "1",
        "poll": "50ms",
        "poll_settings": "200ms",
        "access": "control",
        "allow_provisional_writes": True,
        "initial": {"setpoint": 200, "active": True} if driver in COMMANDING else None,
    } | settings
    return {
        "links": {"bus": {"type": kind, **where, "timeout": "1s", "quiet": "50ms", **(link or {})}},
        "devices": {"m": {key: value for key, value in device.items() if value is not None}},
    }


def zone(number, member):
    return f"m.Zones.Zone_{number}.{member}"


async def polls(client, count=3, device="m"):
    await until_polled(client, device, count)


async def until_errors(client, *ids, device="m"):
    """Until exactly these are active. Returns the entries."""
    node = f"{device}.Operation.ActiveErrors"
    return await client.until_value(node, lambda errors: sorted(error.Id for error in errors or ()) == sorted(ids))
