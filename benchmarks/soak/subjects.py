"""For each kind of simulator: where its values are, and how to read its record of commands.

In a hot runner the client writes zone 1's setpoint and switches zone 2. An operator at the panel sets zone 3
and switches zone 4.
"""

import operator
from functools import partial

from benchmarks.soak.plant import ZONES
from benchmarks.soak.shared_register import SharedRegister
from benchmarks.soak.signals import Signal, Subject
from gateway.sim.nordson import FullMapCard
from gateway.sim.upstream import CYCLE as UPSTREAM_CYCLE

PROCONTROL_OFF = 65516
HOT_RUNNER_FIELDS = (
    "Operation.EnablePower",
    "Zones.Zone_1.Temperature.UpperTolerance",
    "Zones.Zone_2.Temperature.SetValue",
    "Zones.Zone_4.Temperature.SetValue",
)


def _drained(record):
    while record:
        yield record.popleft()


def _attribute(owner, name):
    return {"get": partial(getattr, owner, name), "put": partial(setattr, owner, name)}


def _tenths(low, high):
    return lambda chance: chance.randrange(10 * low, 10 * high) / 10


def _whole(low, high):
    return lambda chance: float(chance.randrange(low, high))


def _either(chance):
    return chance.random() < 0.6


def _actual(number, choose=_tenths(100, 380), **access):  # noqa: B008
    return Signal(f"Zones.Zone_{number}.Temperature.ActualValue", choose=choose, measured=True, **access)


def _thermal(zones, *choose):
    """The run sets the temperatures itself, to values so scattered that one in the wrong place or time shows."""
    for number in range(1, ZONES + 1):
        zones[number].frozen = True
        yield _actual(number, *choose, **_attribute(zones[number], "temperature"))


def _setpoint(number, get, put=None):
    return Signal(f"Zones.Zone_{number}.Temperature.SetValue", get, _whole(100, 150), put, written=number == 1)


def _switch(get):
    return Signal("Zones.Zone_2.Controller.SetValueActive", get, _either, written=True)


def _panel_switch(get, put):
    return Signal("Zones.Zone_4.Controller.SetValueActive", get, _either, put)


def _switch_by_setpoint(zone, off):
    own = zone.setpoint
    state = _by_setpoint(own, off)
    return _panel_switch(lambda: state(zone.setpoint), lambda on: setattr(zone, "setpoint", own if on else off))


def _member_of(silent):
    return lambda zone, is_silent: silent.add(zone) if is_silent else silent.discard(zone)


def _hot_runner(name, signals, received, **more):
    return Subject(name, signals, received, other_fields=HOT_RUNNER_FIELDS, **more)


def _by_setpoint(own, off):
    """Where switching off erases the setpoint, switching on must bring back that very one."""
    return lambda value: False if value == off else True if value == own else f"on, at {value}"


def procontrol(name, model):
    zones = model.zones
    state = _by_setpoint(zones[2].setpoint, None)
    first, second = _setpoint(1, lambda: zones[1].setpoint), _switch(lambda: state(zones[2].setpoint))
    third, fourth = _setpoint(3, **_attribute(zones[3], "setpoint")), _switch_by_setpoint(zones[4], None)
    state_4 = _by_setpoint(zones[4].setpoint, None)

    def received():
        for write in _drained(model.writes):
            value = None if write.value == PROCONTROL_OFF else write.value / 10
            known = {(1, 2): (first, value), (2, 2): (second, state(value)), (4, 2): (fourth, state_4(value))}
            known[3, 2] = third, value
            yield known.get((write.zone, write.register), (None, write))

    def silence_zone(number, is_silent):
        zones[number].silent = is_silent

    return _hot_runner(name, [*_thermal(zones), first, second, third, fourth], received, silence_zone=silence_zone)


def commanding(name, model):
    zones = dict(enumerate(model.zones, 1))
    setpoints = {number: _setpoint(number, partial(getattr, zone, "setpoint")) for number, zone in zones.items()}
    switch = _switch(lambda: zones[2].on)

    def received():
        for command in _drained(model.commands):
            yield setpoints[command.zone], command.value / 10
            if command.zone == 2:
                yield switch, command.name == "r"
            elif command.name != "r":
                yield None, command

    signals, silence_zone = [*_thermal(zones), *setpoints.values(), switch], _member_of(model.silent_addresses)
    return Subject(name, signals, received, True, silence_zone=silence_zone, other_fields=("Operation.EnablePower",))


def _addressed(name, model, switch_state, fourth, meanings, silence_zone=None):
    """`meanings` has, by zone and code, what a command's number stands for."""
    zones = dict(enumerate(model.zones, 1))
    signals = {1: _setpoint(1, lambda: zones[1].setpoint), 2: _switch(lambda: switch_state(zones[2])), 4: fourth}
    signals[3] = _setpoint(3, **_attribute(zones[3], "setpoint"))

    def received():
        for command in _drained(model.commands):
            meaning = meanings.get((command.zone, command.name))
            yield (signals[command.zone], meaning(command.value)) if meaning else (None, command)

    return _hot_runner(name, [*_thermal(zones), *signals.values()], received, silence_zone=silence_zone)


def fe3(name, model):
    state = _by_setpoint(model.zones[1].setpoint, 0)
    meanings = {(1, "P00"): lambda tenths: tenths / 10, (2, "P00"): lambda tenths: state(tenths / 10)}
    state_4 = _by_setpoint(model.zones[3].setpoint, 0)
    meanings |= {(3, "P00"): meanings[1, "P00"], (4, "P00"): lambda tenths: state_4(tenths / 10)}
    return _addressed(name, model, lambda zone: state(zone.setpoint), _switch_by_setpoint(model.zones[3], 0), meanings)


def euromap17(name, model):
    meanings = {(1, "SA"): float, (2, "MW"): lambda word: bool(word & 1)}
    meanings[3, "SA"], meanings[4, "MW"] = meanings[1, "SA"], meanings[2, "MW"]
    fourth = _panel_switch(**_attribute(model.zones[3], "on"))
    return _addressed(name, model, lambda zone: zone.on, fourth, meanings, _member_of(model.silent_channels))


def _by_path(get, put):
    def access(number, member):
        path = f"Zones.Zone_{number}.{member}"
        return {"get": partial(get, path), "put": partial(put, path)}

    first = _setpoint(1, access(1, "Temperature.SetValue")["get"])
    second = _switch(access(2, "Controller.SetValueActive")["get"])
    third = _setpoint(3, **access(3, "Temperature.SetValue"))
    return (first, second, third, _panel_switch(**access(4, "Controller.SetValueActive"))), access


def modbus(name, model):
    model.frozen = True
    signals, access = _by_path(model.get, model.set)
    actuals = [_actual(number, **access(number, "Temperature.ActualValue")) for number in range(1, ZONES + 1)]

    def received():
        for write in _drained(model.writes):
            place = write.address, len(write.values)
            if place == (100, 1):
                yield signals[0], write.values[0] / 10
            elif place == (110, 1):
                yield signals[2], write.values[0] / 10
            elif place != (10, 1) or write.values[0] | 0b1010 != 0b1111:
                # The zones' switches share one register, so those of zones 2 and 4 are judged by what they become.
                yield None, write

    return _hot_runner(name, [*actuals, *signals], received, shared_register=SharedRegister(model, 10))


def upstream(name, model):
    controller = model.controller
    signals, _ = _by_path(controller.values.get, controller.values.__setitem__)
    known = {signal.path: signal for signal in signals}

    def received():
        for path, value in _drained(controller.commands):
            yield (known[path], value) if path in known else (None, (path, value))

    signals = [*_thermal(controller.zones), *signals]
    return _hot_runner("mirrored", signals, received, takes_every_write=True, lag=2 * UPSTREAM_CYCLE)


def nordson(name, card):
    melter, words = card.melter, card.melter.words
    setpoint = _setpoint(1, lambda: float(words[115, 1]))
    # The full map writes every word with every packet, so there a change at the panel races with lost frames.
    at_panel = None if isinstance(card, FullMapCard) else partial(words.__setitem__, (115, 3))
    panel = _setpoint(3, lambda: float(words[115, 3]), at_panel)
    heaters = Signal(
        "Operation.EnablePower", lambda: melter.heaters, lambda chance: chance.random() < 0.8, written=True
    )
    # The melter stops its pumps itself, when its master is silent or it is not ready.
    methods = ("Pumps.Pump_1.Stop", "Pumps.Pump_1.Start")
    pump = Signal(
        "Pumps.Pump_1.Running", lambda: 1 in melter.running, _either, written=True, methods=methods, free=operator.not_
    )

    def received():
        for event in _drained(melter.events):
            known = {
                ("write", (115, 1)): (setpoint, event.value),
                ("write", (115, 3)): (panel, event.value),
                ("heaters", None): (heaters, event.value),
                ("pump", 1): (pump, event.value),
                ("protection", None): (pump, True),  # acknowledging it is part of a start
            }
            yield known.get(event[:2], (None, event))

    signals = [*_thermal(melter.zones, _whole(165, 225)), setpoint, panel, heaters, pump]
    return Subject(name, signals, received, power_cycle=melter.power_cycle, cyclic=True)


def nord(name, module):
    inverter = module.inverters[1]
    for ramp in (102, 103):
        inverter.memory[ramp, 1, 0] = 0

    def frequency():
        inverter.advance()
        return round(float(inverter.frequency), 1)

    def runs():
        inverter.advance()
        return inverter.state == "enabled"

    hertz = _tenths(-50, 50)
    if runs():  # a PLC has it, and the gateway only watches
        actual = Signal("Drive.ActualFrequency", frequency, hertz, partial(module.run, 1), measured=True)
        return Subject(name, [actual], lambda: ((None, image) for image in _drained(module.images)))

    actual = Signal("Drive.ActualFrequency", frequency, free=lambda value: True)
    running = Signal(
        "Drive.Status.OperationEnabled", runs, _either, written=True, methods=("Drive.Stop", "Drive.Start")
    )
    # The setpoint of a drive that stands cannot be read from it, so a new connection begins with none.
    setpoint = Signal(
        "Drive.SetFrequency", lambda: round(inverter.set_frequency, 1), hertz, written=True, free=lambda _: not runs()
    )

    def received():
        starts, inverter.starts = inverter.starts, 0
        yield from [(running, True)] * starts
        if inverter.memory.eeprom_writes:
            yield None, "a write to its EEPROM"

    return Subject(name, [actual, running, setpoint], received, power_cycle=inverter.power_cycle, cyclic=True)


SUBJECTS = {
    "procontrol-modbus": procontrol,
    "hbtherm": commanding,
    "arburg-tty": commanding,
    "fe3": fe3,
    "euromap17": euromap17,
    "modbus": modbus,
    "opcua": upstream,
    "nordson-blue": nordson,
    "nordson-ipc": nordson,
    "nord": nord,
}
