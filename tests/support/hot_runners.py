"""One simulated hot runner for each driver, always named `m`, and what a test can do at the machine itself."""

from tests.support import serial_devices
from tests.support.procontrol import link_of
from tests.support.tools import ROOT, free_port

ZONES = 4


def _linked(link, **device):
    common = {"link": "bus", "zones": ZONES, "serial_number": "1", "access": "control", "poll": "100ms"}
    return {"links": {"bus": link}, "devices": {"m": common | device}}


class Machine:
    """The simulator's side. `zone(n)` is the setpoint in °C, or None while the zone does not heat."""

    def __init__(self, sim):
        self.model, self.cable = sim.devices["m"], sim.links["bus"]


class ProControl(Machine):
    @staticmethod
    def settings(driver):
        return _linked(link_of("serial", baud=115200, timeout="1s"), driver=driver)

    def zone(self, number):
        return self.model.zones[number].setpoint

    def break_sensor(self, number, broken):
        self.model.zones[number].sensor_break = broken

    def commands(self):
        return list(self.model.writes)


class Serial(Machine):
    @staticmethod
    def settings(driver):
        kind = {"hbtherm": "tcp", "fe3": "udp"}.get(driver, "serial")
        return serial_devices.plant(driver, kind, zones=ZONES, poll="100ms")

    def zone(self, number):
        zone = self.model.zones[number - 1]
        return zone.setpoint if zone.on and zone.setpoint and getattr(self.model, "enabled", True) else None

    def break_sensor(self, number, broken):
        self.model.zones[number - 1].sensor_break = broken

    def commands(self):
        return list(self.model.commands)


class Commanding(Serial):
    def commands(self):
        """Every poll commands, so only one that differs from the zone's last counts."""
        last, changes = {}, []
        for command in self.model.commands:
            if last.get(command.zone) != command:
                last[command.zone] = command
                changes.append(command)
        return changes


class ModbusTable(Machine):
    @staticmethod
    def settings(driver):
        return _linked(
            link_of("tcp", timeout="1s"),
            driver=driver,
            points=ROOT / "config/tables/hot-runner.csv",
            manufacturer="Acme",
        )

    def zone(self, number):
        get, path = self.model.get, f"Zones.Zone_{number}"
        heats = get("Operation.EnablePower") and get(f"{path}.Controller.SetValueActive")
        return round(get(f"{path}.Temperature.SetValue"), 1) if heats else None

    def break_sensor(self, number, broken):
        self.model.frozen = broken
        first = 100 + 4 * (number - 1)
        self.model.tables["input"] |= {first: 32767 if broken else 2140, first + 3: int(broken)}

    def commands(self):
        return list(self.model.writes)


class Upstream:
    @staticmethod
    def settings(driver):
        entry = {"driver": driver, "endpoint": f"opc.tcp://127.0.0.1:{free_port()}", "security": "none"}
        entry |= {"names": {"HRD_EWIKON_1": "m"}, "access": "control", "poll": "100ms", "publishing_interval": "50ms"}
        return {"devices": {"press": entry}}

    def __init__(self, sim):
        self.cable = sim.devices["press"]
        self.model = self.cable.controller

    def zone(self, number):
        values, path = self.model.values, f"Zones.Zone_{number}"
        heats = values["Operation.EnablePower"] and values[f"{path}.Controller.SetValueActive"]
        return values[f"{path}.Temperature.SetValue"] if heats else None

    def break_sensor(self, number, broken):
        self.model.broken_sensors = {number} if broken else set()

    def commands(self):
        return list(self.model.commands)


class Melter(Machine):
    ON, SETPOINT = 111, 115

    @staticmethod
    def settings(driver):
        link = {"type": "modbus-image", "host": "127.0.0.1", "port": free_port(), "cycle": "5ms"}
        # A cold Blue does not show its heaters, and would wait for a client after the restart.
        when_cold = {"heaters_when_unknown": "off"} if driver == "nordson-blue" else {}
        return _linked(link, driver=driver, poll="300ms", **when_cold)

    def zone(self, number):
        melter = self.model.melter
        return melter.words[self.SETPOINT, number] if melter.heaters and melter.words[self.ON, number] else None

    def break_sensor(self, number, broken):
        self.model.melter.panel.break_sensor(number, broken)

    def commands(self):
        return list(self.model.melter.events)


MACHINES = {
    "procontrol-modbus": ProControl,
    "hbtherm": Commanding,
    "arburg-tty": Commanding,
    "fe3": Serial,
    "euromap17": Serial,
    "modbus": ModbusTable,
    "opcua": Upstream,
    "nordson-blue": Melter,
    "nordson-ipc": Melter,
}
