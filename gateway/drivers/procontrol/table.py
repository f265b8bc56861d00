"""The registers and state bits of one zone (EWIKON, Data communication, 3.6)."""

from gateway.drivers.zones import alarms, points
from gateway.drivers.zones.alarms import ZoneAlarm
from gateway.drivers.zones.points import member
from gateway.links.exchange.modbus import RTU
from gateway.links.exchange.request import Dialect, Line, usual_gap

MAX_ZONES = 96
UNITS_PER_ADDRESS = 32
LAST_UNIT = 255

# Only 1-6, 26-27 and 94 exist, so each group is a request of its own.
ACTUAL, SETPOINT, OUTPUT, CURRENT, STATE_1, STATE_2 = range(1, 7)
UPPER_LIMIT, LOWER_LIMIT = 26, 27
UNIT = 94

FAHRENHEIT, CELSIUS = 0, 1
SWITCHED_OFF = 65516
FIRST_SENSOR_FAULT = 8000
HIGHEST_TEMPERATURE = 9990
HIGHEST_CURRENT = 999

STATE_BITS = {
    0: alarms.BELOW_TOLERANCE,
    1: alarms.ABOVE_TOLERANCE,
    2: alarms.CURRENT_DEVIATION,
    3: alarms.TRIAC_FAULT,
    5: alarms.OVER_TEMPERATURE,
    6: alarms.SENSOR_SHORT,
    7: alarms.SENSOR_BREAK,
}
SENSOR_BITS = 1 << 6 | 1 << 7
KNOWN_BITS = sum(1 << bit for bit in STATE_BITS)
UNKNOWN_STATE = ZoneAlarm(
    "UnknownState", "A state bit is set that the manual does not list", 400, help="Look at the controller's panel."
)

MEMBERS = (
    member(points.ACTUAL, wire=ACTUAL),
    member(points.SETPOINT, wire=SETPOINT),
    member(points.STATUS, choices=points.statuses(0, 1, 4, 5, 6, 8), wire=STATE_1),
    member(points.UPPER_TOLERANCE, wire=UPPER_LIMIT),
    member(points.LOWER_TOLERANCE, wire=LOWER_LIMIT),
    member(points.OUTPUT, wire=OUTPUT),
    # The manual lists the register as writable, and does not say what writing it does.
    member(points.MANUAL_OUTPUT, refresh=member(points.OUTPUT).refresh, provisional=True, wire=OUTPUT),
    member(points.CURRENT, wire=CURRENT),
)

_GAPS = {1200: 0.0325, 2400: 0.0175, 4800: 0.010, 9600: 0.0075, 19200: 0.005}


def silent_gap(line: Line) -> float:
    """The manual's table. A rate that it lacks gets the time of the next slower one."""
    return max(usual_gap(line), next((gap for baud, gap in reversed(_GAPS.items()) if baud <= line.baud), 0.0))


DIALECT = Dialect(Line(19200), silent_gap, RTU.explain_request, RTU.explain_reply)
