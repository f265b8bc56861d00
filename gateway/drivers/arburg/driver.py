"""ARBURG TTY: one telegram for all zones, which it tells apart by their position alone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from gateway.core.alarm import Alarm
from gateway.core.errors import SettingError
from gateway.core.point import Description, Refresh
from gateway.drivers.base import DriverFacts
from gateway.drivers.commanding.driver import ALWAYS_COMMANDS, Answer, CommandingDriver, Feedback, Group
from gateway.drivers.commanding.orders import Demand, Order
from gateway.drivers.commanding.settings import CommandingSettings
from gateway.drivers.zones import alarms, points
from gateway.drivers.zones.load import bus_load_warnings
from gateway.links.base import LinkSettings
from gateway.links.exchange.request import Dialect, Line
from gateway.protocols import arburg, telegram

ENVELOPE_CHARACTERS = 15  # A request and its reply, without the zones.
ZONE_CHARACTERS = 11

SUPPLY_FAULT = Alarm("SupplyFault", "Fault in the controller's supply", 860, help="Check the mains and the fuses.")
INTERNAL_FAULT = Alarm("InternalFault", "Internal fault of the controller", 870, help="Its panel shows the cause.")
CURRENT_FAULT = alarms.CURRENT_DEVIATION.at_zone()

_TYPES = points.controller_types(points.CLOSED_LOOP, points.MANUAL)
_MEMBERS = (
    points.member(points.ACTIVE_SET_VALUE, choices=points.set_values(points.FIRST, points.STANDBY)),
    points.member(points.SET_TYPE, choices=_TYPES),
    points.member(points.ACTUAL_TYPE, choices=_TYPES),
    points.member(points.MANUAL_OUTPUT, refresh=Refresh.PROCESS),
    points.member(points.OUTPUT, description="Reported in manual mode only, in place of the temperature"),
)


class ArburgSettings(CommandingSettings):
    zones: Annotated[int, Field(ge=1, le=arburg.MAX_CHANNELS)]
    """How many zones the controller has. More than one needs `allow_provisional_writes`."""


class ArburgDriver(CommandingDriver[ArburgSettings]):
    settings_model = ArburgSettings
    dialect = Dialect(Line(4800, "even"), explain_request=telegram.explain, explain_reply=telegram.explain)
    facts = DriverFacts(
        devices="EWIKON pro CONTROL with the ARBURG TTY option; up to 32 zones",
        nodes="temperature, setpoint, manual mode and output, zone and device switch, standby; zone and device alarms",
        tested_against="telegrams computed from PMA's KS 50-1 TCont manual, and our simulator; no hardware",
        provisional="telegrams with more than one zone, more than 25 zones, and even parity",
        always_commands=ALWAYS_COMMANDS,
    )

    @classmethod
    def describe(cls, settings: ArburgSettings, link: LinkSettings | None) -> Description:
        offered = cls.points_with(settings, _MEMBERS)
        initials = map(settings.initial_of, range(1, settings.zones + 1))
        complete = [Order(initial.setpoint, initial.active).complete for initial in initials]
        if complete != sorted(complete, reverse=True):
            problem = f"zone {complete.index(False) + 1} has no command, so no telegram can reach the zones after it"
            raise SettingError("initial", problem, "Give it `setpoint` and `active` too")
        if settings.zones > 1:
            if not settings.allow_provisional_writes:
                problem = "no manual confirms the telegram for several zones, and every poll writes with it"
                raise SettingError("zones", problem, "Set `allow_provisional_writes: true`, and check the first start")
            offered = [
                replace(point, provisional=True) if point.refresh is Refresh.PROCESS else point for point in offered
            ]
        return settings.description(offered)

    @classmethod
    def claims(cls, settings: ArburgSettings) -> Iterable[str]:
        return [f"address {settings.address}"]

    @classmethod
    def warnings(cls, settings: ArburgSettings, link: LinkSettings | None) -> Iterable[str]:
        return bus_load_warnings(
            link, cls.dialect, settings.poll, 1, ENVELOPE_CHARACTERS + settings.zones * ZONE_CHARACTERS
        )

    def group(self, zones: Sequence[int]) -> list[Group]:
        leading = tuple(zone for position, zone in enumerate(zones, start=1) if zone == position)
        return [leading] if leading else []

    def address_of(self, group: Group) -> int:
        return self.settings.address

    def encode(self, address: int, demands: Sequence[Demand]) -> bytes:
        return arburg.request(address, [(_mode(demand), demand.value) for demand in demands])

    def decode(self, address: int, count: int, frame: bytes) -> Answer:
        reply = arburg.parse_reply(frame, address, count)
        bits = ((reply.supply_fault, SUPPLY_FAULT), (reply.internal_fault, INTERNAL_FAULT))
        return Answer([_feedback(channel) for channel in reply.channels], [alarm for bit, alarm in bits if bit])


def _mode(demand: Demand) -> arburg.Mode:
    return arburg.Mode.MANUAL if demand.manual else arburg.Mode.CLOSED_LOOP if demand.on else arburg.Mode.OFF


def _feedback(channel: arburg.Channel) -> Feedback:
    bits = (
        (channel.sensor_fault, alarms.SENSOR_FAULT),
        (channel.open_load, alarms.HEATER_FAULT),
        (channel.current_fault, CURRENT_FAULT),
    )
    return Feedback(
        on=channel.on,
        temperature=None if channel.manual else channel.value,
        output=channel.value if channel.manual else None,
        alarms=tuple(alarm for bit, alarm in bits if bit),
        manual=channel.manual,
        standby=channel.standby,
    )
