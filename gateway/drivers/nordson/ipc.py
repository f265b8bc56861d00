"""VersaBlue, VersaPail, VersaDrum and VersaPUR: the melters with an industrial PC."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from gateway.core.errors import CommunicationError, RefusedError, SettingError
from gateway.core.point import Value
from gateway.core.status import Status
from gateway.drivers.base import DriverFacts
from gateway.drivers.nordson import alarms, points, rows
from gateway.drivers.nordson.data_list import FailureFlag, Key, Melter, Slot, numbered
from gateway.drivers.nordson.driver import CANNOT_MONITOR, MelterDriver
from gateway.drivers.nordson.layout import image_layout
from gateway.drivers.nordson.session import MelterSession, RejectedError
from gateway.drivers.nordson.settings import IpcSettings
from gateway.links.base import LinkSettings
from gateway.links.exchange.gate import Priority
from gateway.protocols.indexed import Extended, MelterStatus, Standard

# The title, the names of channels 1 and 2, and the channel and name of a third zone in the melter itself.
MODELS = {
    "versablue": ("VersaBlue", "Grid", "Reservoir", 0, ""),
    "versapail": ("VersaPail", "Platen", "Pump", 15, "Hose manifold"),
    "versadrum": ("VersaDrum", "Platen", "Pump", 19, "Hose manifold"),
    "versapur-t": ("VersaPUR-T", "Grid", "Reservoir", 15, "Tank"),
    "versapur-s": ("VersaPUR-S", "Grid", "Reservoir", 0, ""),
}
UNLOADERS = ("versapail", "versadrum")
FIXED_IN_OWN_ZONES = (111, 113, 121)
C_SENSOR_FAILURE = 22  # only for the 8 on the CAN bus
STOP_DELAY_ACTIVE = 38
LOAD_RECIPE = 211
ZONES_PER_CONTROLLER = 6
GATEWAY_STATUS_BYTES = 2
PRESSURE_SETPOINTS = (64, 80, 81)  # They end at 90 % on an unloader, and at 80 % on the other models.
# The other values of these indexes are only reported, or lie between the steps that the melter has.
ACCEPTED = {
    30: (0, 1, 2),
    121: (0, 1, 2, 3, 4),
    333: (0, 1, 3, 5, 10, 15, 20),
    340: range(2, 11, 2),
    341: range(5, 26, 5),
    361: range(10, 91, 10),
}


def _check(settings: IpcSettings) -> None:
    if settings.motors > Standard.motors and settings.protocol == "standard":
        raise SettingError(
            "motors", "the standard protocol carries 4 motors", "Choose `protocol: extended`, here and at the panel"
        )
    if settings.model not in UNLOADERS and (settings.hose_manifold or settings.pump == "piston"):
        key = "hose_manifold" if settings.hose_manifold else "pump"
        raise SettingError(key, "only a VersaPail or VersaDrum has that", "Remove it, or correct `model`")


def _zones(settings: IpcSettings) -> tuple[dict[int, str], tuple[int, ...]]:
    """The names by channel, and the channels of the melter's own zones."""
    _, first, second, third, name = MODELS[settings.model]
    own = {1: first, 2: second}
    if settings.hose_manifold or settings.model == "versapur-t":
        own[third] = name
    channels = sorted({*numbered(settings.zones), *(channel for channel in own if channel > 2)})
    return {n: own.get(n) or f"{'Hose' if n % 2 else 'Gun'} {(n - 1) // 2}" for n in channels}, tuple(own)


def _failure_flags() -> dict[Key, tuple[FailureFlag, ...]]:
    """The melter sends 0 for a measurement whose sensor, controller or inverter has failed."""
    sensor, device = Status.BadSensorFailure, Status.BadDeviceFailure
    melter_alarms = (rows.MELTER_ALARMS, 0)
    can_bus = FailureFlag(melter_alarms, 1 << 4, device)
    plus_controller = FailureFlag(melter_alarms, 1 << 2, device)
    level_sensor = FailureFlag(melter_alarms, 1 << 6 | 1 << 13, sensor)
    flags: dict[Key, tuple[FailureFlag, ...]] = {(190, 0): (level_sensor,)}
    for zone in numbered(54):
        controller = FailureFlag((19, (zone - 1) // ZONES_PER_CONTROLLER + 1), 1, device)
        flags[rows.TEMPERATURE, zone] = flags[158, zone] = (can_bus, controller)
    for motor in numbered(Extended.motors):
        flags[36, motor] = flags[92, motor] = (can_bus, FailureFlag((18, motor), 1, device))
        flags |= {(index, motor): (plus_controller,) for index in range(390, 395)}
    for pressure, failure in ((61, 20), (62, 21), (63, C_SENSOR_FAILURE)):
        for channel in numbered(24):
            flags[pressure, channel] = (can_bus, FailureFlag((failure, channel), 1, sensor))
    return flags


class IpcDriver(MelterDriver[IpcSettings]):
    """The melters with an industrial PC, on the standard or the extended protocol."""

    settings_model = IpcSettings
    facts = DriverFacts(
        devices="Nordson VersaBlue, VersaPail, VersaDrum and VersaPUR melters",
        nodes="Zones, pumps, maintenance, recipes; optionally pressure, flow, fill, inert gas, clock, OptiStroke "
        "and pattern control",
        tested_against="The manual's example packets, and our own simulator over ethernetip, modbus-image, profinet "
        "and profibus; no hardware",
        provisional="Texts, multi-word values, and a few rows whose unit or channel the manual leaves open",
        always_commands=CANNOT_MONITOR,
    )
    local_mode = 0
    line_speed_step = 0.1
    zeros_are_a_state = False  # its status bit is "heaters off", so zeros would read as "on"
    also_changes: ClassVar[Mapping[int, tuple[int, ...]]] = {112: (rows.ZONE_SWITCH,), 151: (156,), 323: (324, 325)}

    @classmethod
    def melter(cls, settings: IpcSettings, link: LinkSettings) -> Melter:
        _check(settings)
        extended = settings.protocol == "extended"
        framing = Extended() if extended else Standard()
        offsets = settings.offsets(GATEWAY_STATUS_BYTES if link.type == "ethernetip" else 0)
        names, own = _zones(settings)
        table = rows.load_table("ipc")
        if extended:
            table = replace(table, rows=tuple(row for row in table.rows if row.path != points.PARENT_RUNNING))
        if settings.sensors > Extended.motors:
            raise SettingError("pressure_sensors", "an IPC has 12 A sensors at most", "Count the others as B or C")
        return Melter(
            table,
            MODELS[settings.model][0],
            settings.pump if settings.model in UNLOADERS else settings.model,
            frozenset(settings.groups) | ({"profibus"} if link.type == "profibus" else set()),
            framing,
            image_layout(framing, offsets),
            offsets,
            channels={
                "zone": tuple(names),
                "grid": (1,),
                "application": numbered(settings.application_groups),
                "pump": numbered(settings.motors),
                "flow": numbered(settings.motors),
                "sensor_a": numbered(settings.sensors),
                "sensor_b": numbered(settings.pressure_sensors_b),
                "sensor_c": numbered(settings.pressure_sensors_c),
                "stroke": numbered(settings.optistroke_channels),
                "pattern": numbered(settings.pattern_channels),
                "valve": numbered(4),
                "switch": numbered(16),
                "controller": numbered(-(-max(names) // ZONES_PER_CONTROLLER)),
                "module": numbered(4),
            },
            zone_names=tuple(names.values()),
            max_temperature=settings.max_temperature,
            absent=frozenset((C_SENSOR_FAILURE, channel) for channel in range(9, 25)),
            read_only=frozenset((index, channel) for index in FIXED_IN_OWN_ZONES for channel in own),
            highest={} if settings.model in UNLOADERS else dict.fromkeys(PRESSURE_SETPOINTS, 80),
            accepted=ACCEPTED,
            failure_flags=_failure_flags(),
        )

    @classmethod
    def warnings(cls, settings: IpcSettings, link: LinkSettings | None) -> Iterable[str]:
        if settings.limits:
            yield "`limits` cannot hold back Recipes.LoadRecipe, because a recipe cannot be read before it is loaded"

    @staticmethod
    def heaters_shown(status: MelterStatus) -> bool | None:
        return not (status.heaters_off or status.shutdown)

    async def _in_stop_delay(self, session: MelterSession, pump: int) -> bool:
        with suppress(RejectedError):
            return bool((await session.read(STOP_DELAY_ACTIVE, pump, Priority.URGENT))[0])
        return False

    async def _trigger(self, session: MelterSession, slot: Slot, arguments: tuple[Value, ...]) -> None:
        if slot.row.type != "recipe":
            await super()._trigger(session, slot, arguments)
            return
        (number,) = arguments
        loads = slot.row.index == LOAD_RECIPE
        try:
            await session.trigger(slot.row, number, 1, self.settings.recipe_timeout)
        except RejectedError as error:
            if error.unknown and loads:
                raise RefusedError(f"the melter has no recipe {number}", Status.BadNotFound) from None
            raise await self._writer.explained(session, error, Status.BadInvalidState) from None
        if loads:
            with suppress(CommunicationError):  # the recipe is loaded all the same
                await self._scan_settings(session, Priority.PROCESS)
            self._writer.watch_limits(alarms.RECIPE_OUTSIDE_LIMITS)
