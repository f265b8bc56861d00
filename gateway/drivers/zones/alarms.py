"""Zone alarms, so that one fault has one id and one severity whatever the protocol."""

from collections.abc import Iterable
from typing import NamedTuple

from gateway.core.alarm import Alarm, ParameterStatus
from gateway.drivers.zones.points import zone_path

TEMPERATURE = ".Temperature"
LOAD_CURRENT = ".Controller.LoadCurrent"
ZONE = ""


class ZoneAlarm(NamedTuple):
    id: str
    message: str
    severity: int
    source: str = ZONE
    classification: ParameterStatus = ParameterStatus.NONE
    help: str = ""

    def at_zone(self) -> "ZoneAlarm":
        """For a device that lacks the node which is the usual source."""
        return self._replace(source=ZONE, classification=ParameterStatus.NONE)

    def of(self, *zones: int) -> Alarm:
        sources = tuple(zone_path(zone) + self.source for zone in zones)
        return Alarm(self.id, self.message, self.severity, sources, int(self.classification), self.help)


_UNKNOWN = ParameterStatus.UNKNOWN
_CHECK_SENSOR = "Check the thermocouple, its polarity and the mould's connector."
_CHECK_HEATER = "Check the heater, its fuse and the mould's connector."

TRIAC_FAULT = ZoneAlarm(
    "TriacFault", "Defective triac", 950, LOAD_CURRENT, _UNKNOWN, "The zone may heat unchecked. Cut its power."
)
OVER_TEMPERATURE = ZoneAlarm(
    "OverTemperature", "Maximum temperature exceeded", 880, TEMPERATURE, ParameterStatus.ABOVE_MAX_VALUE
)
SENSOR_BREAK = ZoneAlarm("SensorBreak", "Sensor break", 820, TEMPERATURE, _UNKNOWN, _CHECK_SENSOR)
SENSOR_SHORT = ZoneAlarm("SensorShort", "Sensor short circuit", 810, TEMPERATURE, _UNKNOWN, _CHECK_SENSOR)
SENSOR_FAULT = ZoneAlarm("SensorFault", "Sensor fault", 800, TEMPERATURE, _UNKNOWN, _CHECK_SENSOR)
HEATER_FAULT = ZoneAlarm("HeaterFault", "Heater fault", 750, help=_CHECK_HEATER)
UNDER_TEMPERATURE = ZoneAlarm(
    "UnderTemperature", "Temperature below the minimum", 700, TEMPERATURE, ParameterStatus.BELOW_MIN_VALUE
)
ZONE_MISSING = ZoneAlarm(
    "ZoneMissing", "The zone does not answer", 680, help="Compare `zones` and `address` with the controller."
)
CURRENT_DEVIATION = ZoneAlarm(
    "CurrentDeviation", "Heating current out of tolerance", 600, LOAD_CURRENT, _UNKNOWN, _CHECK_HEATER
)
ABOVE_TOLERANCE = ZoneAlarm(
    "AboveTolerance", "Positive temperature deviation", 520, TEMPERATURE, ParameterStatus.ABOVE_UPPER_TOLERANCE
)
BELOW_TOLERANCE = ZoneAlarm(
    "BelowTolerance", "Negative temperature deviation", 500, TEMPERATURE, ParameterStatus.BELOW_LOWER_TOLERANCE
)
SENSOR_ALARMS = (SENSOR_BREAK, SENSOR_SHORT, SENSOR_FAULT)


def temperature_status(alarms: Iterable[ZoneAlarm], on: bool) -> int:
    """Temperature.Status: a faulty sensor makes it unknown; otherwise the most severe alarm decides."""
    own = [alarm for alarm in alarms if alarm.source == TEMPERATURE]
    if own:
        return int(max(own, key=lambda alarm: (alarm.classification is _UNKNOWN, alarm.severity)).classification)
    return int(ParameterStatus.WITHIN_TOLERANCE if on else ParameterStatus.NONE)
