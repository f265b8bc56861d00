"""ProBlue, DuraBlue, AltaBlue and Liberty."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import ClassVar

from gateway.core.errors import GatewayError, RefusedError, SettingError
from gateway.core.point import Value
from gateway.drivers.base import DriverFacts
from gateway.drivers.nordson import points, rows
from gateway.drivers.nordson.all_pumps_bit import AllPumpsBit
from gateway.drivers.nordson.conversion import PRESSURE_UNITS
from gateway.drivers.nordson.data_list import Melter, Slot, numbered
from gateway.drivers.nordson.driver import CANNOT_MONITOR, MelterDriver
from gateway.drivers.nordson.layout import image_layout
from gateway.drivers.nordson.map_session import HEATERS_OFF, LOCAL_MODE, MapSession, heating, heating_in, is_whole
from gateway.drivers.nordson.session import MelterSession
from gateway.drivers.nordson.settings import BlueSettings
from gateway.links.base import LinkSettings
from gateway.links.exchange.gate import Priority
from gateway.links.image import CipAddress, ImageSession
from gateway.protocols.indexed import FullMap, MelterStatus, Standard

TITLES = {
    "problue": "ProBlue",
    "durablue": "DuraBlue",
    "altablue": "AltaBlue",
    "altatouch": "AltaBlue Touch",
    "liberty": "Liberty",
}
FULL_MAP_INPUTS = CipAddress(class_id=4, instance=101, attribute=3)  # The data of the input assembly.
TRACKING_CONTROL = 232
FROZEN_BEHIND_CONVERTER = 60.0
# The data list ends these at channel 16, though there are 18 zones and 32 pressures.
SIXTEEN_CHANNELS = (33, 39, 70, 73, 76, 79, 80, 81, 82, 84, rows.ZONE_SWITCH)


def _zone_name(channel: int) -> str:
    if channel <= 2:
        return ("Tank", "Manifold")[channel - 1]
    return f"{'Hose' if channel % 2 else 'Applicator'} {(channel - 1) // 2}"


def _check(settings: BlueSettings) -> None:
    if settings.access == "monitor" and settings.protocol == "indexed":
        raise SettingError(
            "access",
            f"`monitor` is not possible here: {CANNOT_MONITOR}",
            "Set `protocol: full-map`, which can be read without outputs, or `access: control`",
        )
    if {"flow", "ats"} <= set(settings.groups):
        raise SettingError("groups", "`flow` and `ats` use the same indexes", "Keep the one that the melter has")
    if "pressure" in settings.groups and settings.pressure_unit is None and settings.protocol == "indexed":
        raise SettingError(
            "pressure_unit", "a Blue does not report its pressure unit", "Set it to the panel's: bar, psi or kpa"
        )


def _unwatched_converter(link: LinkSettings | None) -> bool:
    """A converter goes on serving the last map of a melter that is gone; a fieldbus card goes with the melter."""
    if link is None or link.type != "modbus-image":
        return False
    keys = link.model_dump()
    return keys["status_register"] is None and keys["heartbeat_register"] is None


class BlueDriver(MelterDriver[BlueSettings]):
    """The melters with a fieldbus card, on the indexed protocol or the full map."""

    settings_model = BlueSettings
    facts = DriverFacts(
        devices="Nordson ProBlue, DuraBlue, AltaBlue and Liberty melters",
        nodes="Zones, pumps, maintenance; optionally pressure, flow, fill, clock, PackML and adhesive tracking",
        tested_against="The manual's example packets, and our own simulator over ethernetip, modbus-image "
        "and ethercat; no hardware",
        provisional="The heater state in a fault, line speeds, pressure resolution, multi-word values, "
        "the service reset, acknowledging the start-up protection, and commands on the full map",
    )
    local_mode = LOCAL_MODE
    line_speed_step = 1.0
    zeros_are_a_state = True
    also_changes: ClassVar[Mapping[int, tuple[int, ...]]] = {
        **dict.fromkeys(rows.SET_ALL, (rows.SETPOINT,)),
        rows.GROUP_SWITCH: (rows.ZONE_SWITCH,),
        rows.ZONE_SWITCH: (rows.GROUP_SWITCH,),
    }

    @classmethod
    def melter(cls, settings: BlueSettings, link: LinkSettings) -> Melter:
        _check(settings)
        full_map = settings.protocol == "full-map"
        framing = FullMap() if full_map else Standard()
        offsets = settings.offsets()
        unit = "decibar" if settings.pressure_unit == "bar" else settings.pressure_unit or "psi"
        return Melter(
            rows.load_table("blue"),
            TITLES[settings.model],
            settings.model,
            frozenset(settings.groups),
            framing,
            image_layout(framing, offsets),
            offsets,
            channels={
                "zone": numbered(settings.zones),
                "pair": numbered((settings.zones - 1) // 2),
                "pump": numbered(settings.motors),
                "sensor_a": numbered(settings.sensors),
                "flow": numbered(settings.flow_channels or settings.motors),
            },
            zone_names=tuple(map(_zone_name, numbered(settings.zones))),
            absent=frozenset((index, channel) for index in SIXTEEN_CHANNELS for channel in range(17, 33)),
            # The same packet would carry the new unit and every temperature in the old one.
            read_only=frozenset({(rows.TEMPERATURE_UNIT, 0)} if full_map else ()),
            fixed_scales={rows.PRESSURE_UNIT: PRESSURE_UNITS[unit]},
            # The manual's example for "all pumps on" is this bit with no single enable.
            acknowledge_may_start_pumps=True,
        )

    @classmethod
    def warnings(cls, settings: BlueSettings, link: LinkSettings | None) -> Iterable[str]:
        if settings.access == "control" and settings.protocol == "full-map" and _unwatched_converter(link):
            yield (
                "the converter does not report a lost melter, so old settings may reach one that comes back."
                " Set the link's `status_register` or `heartbeat_register`"
            )
        if settings.access == "control" and settings.motors > 1 and settings.all_pumps_bit == "unknown":
            yield "running one pump may start the others for a moment. Try it at the machine, and set `all_pumps_bit`"

    @staticmethod
    def heaters_shown(status: MelterStatus) -> bool | None:
        """A Blue has no bit for it. Standby does not tell, because it may stay set with the heaters off."""
        if status.shutdown:
            return False
        if status.ready or status.heating_up:
            return True
        if status.running and not (status.standby or status.fault):
            return True
        return None

    def _all_pumps_bit(self) -> AllPumpsBit:
        suspects: set[int] = self.link.shared(("all-pumps bit", self.settings.station), set)  # It outlives a reload.
        return AllPumpsBit(self.settings.all_pumps_bit, frozenset(numbered(self.settings.motors)), suspects)

    def _make_session(self, image: ImageSession) -> MelterSession:
        melter = self._data_list.melter
        if not melter.full_map:
            return super()._make_session(image)
        default = FROZEN_BEHIND_CONVERTER if _unwatched_converter(self.link.settings) else math.inf
        return MapSession(image, melter, self.settings, self._control, self.settings.frozen_after or default)

    async def _heaters_at_connect(self, session: MelterSession) -> bool | None:
        from_map = None
        if isinstance(session, MapSession):
            from_map = session.heaters_on
        elif self.heaters_shown(session.status) is None:
            from_map = await self._heaters_in_full_map(session)
        for known in (self.heaters_shown(session.status), from_map):
            if known is not None:
                return known
        return {"on": True, "off": False, "wait": None}[self.settings.heaters_when_unknown]

    async def _heaters_in_full_map(self, session: MelterSession) -> bool | None:
        """EtherNet/IP can read the full map's inputs beside an indexed connection, without any output."""
        if self.link.parameter_style != "cip":
            return None
        try:
            inputs = FullMap().decode(await self.link.parameters(self.settings.station).read(FULL_MAP_INPUTS))
        except GatewayError:  # Firmware before 3.010 has no full map.
            return None
        if not is_whole(inputs.words) or inputs.status != session.status:
            return None
        return heating_in(inputs.words)

    def _heaters_on(self, status: MelterStatus) -> bool:
        if (shown := self.heaters_shown(status)) is not None:
            return shown
        word = self._scanner.word
        return heating(word(rows.STATE), (word(rows.ZONE_ALARMS, zone) for zone in self._data_list.zone_of))

    async def _read_heaters(self, session: MelterSession, priority: Priority) -> bool:
        if self.heaters_shown(session.status) is None:
            await self._scanner.read(session, self._data_list.blocks_of(rows.ZONE_ALARMS, rows.STATE), priority)
        return self._heaters_on(session.status)

    async def _after_scan(self, session: MelterSession) -> None:
        if self.heaters_shown(session.status) is not None:
            self._control.zones_unheated = False
            return
        # The scan's own words may be from before the heaters were switched.
        controls = self._control.controls
        await self._read_heaters(session, Priority.PROCESS)
        unchanged = self._control.controls is controls and self.heaters_shown(session.status) is None
        self._control.zones_unheated = unchanged and not self._heaters_on(session.status)
        if unchanged and self._scanner.word(rows.STATE) == HEATERS_OFF:
            self._control.heaters_seen_off(time.monotonic())
        elif unchanged and self._heaters_on(session.status):
            self._control.heaters_seen_on(time.monotonic())

    async def _trigger(self, session: MelterSession, slot: Slot, arguments: tuple[Value, ...]) -> None:
        if slot.path == points.SERVICE_RESET and (session.status.fault or session.status.shutdown):
            raise RefusedError("this would clear the melter's fault as well. Deal with the fault first")
        if slot.row.index == TRACKING_CONTROL and not self._data_list.melter.full_map:
            # Its bits act when they change to 1, and the melter keeps what an earlier call wrote.
            await super()._trigger(session, slot._replace(row=replace(slot.row, values="0")), arguments)
        await super()._trigger(session, slot, arguments)
