"""A recipe, how it is taken from a device, and what a device must be sent to have it."""

from dataclasses import dataclass
from typing import NamedTuple

from gateway.core.errors import RefusedError
from gateway.core.point import Value
from gateway.core.reading import Cell
from gateway.core.status import Status, is_bad
from gateway.drivers.zones.points import SET_ACTIVE, member_path
from gateway.runtime.device import Device
from gateway.runtime.validation import validated

NAME = "Name"
SETPOINT = "SetValue"
# The members of a zone's Temperature, in the order in which they are sent. MaxValue and MinValue protect the
# equipment, so they belong to the controller and not to a mould.
TEMPERATURES = (
    "UpperTolerance",
    "LowerTolerance",
    "UpperTolerance2",
    "LowerTolerance2",
    "StandbySetValue",
    "SecondSetValue",
    "BoostSetValue",
    SETPOINT,
)
_NOT_FRESH = (Status.UncertainNoCommunicationLastUsableValue, Status.BadNoCommunication)
_LISTED_PROBLEMS = 5


@dataclass(frozen=True, slots=True)
class ZoneRecipe:
    """A zone that the mould does not use has no temperatures. An empty name leaves the zone's name as it is."""

    name: str
    used: bool
    temperatures: dict[str, float]


Recipe = dict[int, ZoneRecipe]  # By the zone's number.


class Difference(NamedTuple):
    """`current` is None while the device gives no value."""

    path: str
    zone: int
    current: Value
    wanted: Value


def zone_number(zone: str) -> int:
    return int(zone.removeprefix("Zones.Zone_"))


def take_recipe(device: Device) -> Recipe:
    """Raises RefusedError unless every zone's values are fresh."""
    recipe = {zone_number(zone): _take_zone(device, zone) for zone in device.zones}
    require_used_zone(recipe)
    return recipe


def require_used_zone(recipe: Recipe) -> None:
    if not any(zone.used for zone in recipe.values()):
        raise RefusedError("the mould would use no zone. Switch on the zones that it uses, or mark them as used")


def _take_zone(device: Device, zone: str) -> ZoneRecipe:
    name = device.cells[f"{zone}.{NAME}"].value or ""
    switch = device.cells.get(f"{zone}.{SET_ACTIVE}")
    if switch is not None and not _fresh_value(switch):
        return ZoneRecipe(name, False, {})
    temperatures = {}
    for member in TEMPERATURES:
        cell = device.cells.get(f"{zone}.Temperature.{member}")
        if cell is None or device.command_path.refusal(cell.point):
            continue
        was_never_set = is_bad(cell.status) and cell.status not in _NOT_FRESH
        if member == SETPOINT or not was_never_set:
            temperatures[member] = _fresh_value(cell)
    return ZoneRecipe(name, True, temperatures)


def _fresh_value(cell: Cell) -> Value:
    if is_bad(cell.status) or cell.status in _NOT_FRESH:
        problem = f"{cell.point.path} has no fresh value. Save the mould when every zone answers"
        raise RefusedError(problem, Status.BadNoCommunication)
    return cell.value


def writes_for(device: Device, recipe: Recipe) -> dict[int, dict[str, Value]]:
    """The values by path for each zone, the unused zones first. Raises RefusedError if any of them cannot be sent."""
    numbers = [zone_number(zone) for zone in device.zones]
    problems = [
        RefusedError(f"it uses zone {number}, which the device lacks", Status.BadOutOfRange)
        for number, zone in recipe.items()
        if zone.used and number not in numbers
    ]
    zones = {number: recipe.get(number, ZoneRecipe("", False, {})) for number in numbers}
    writes: dict[int, dict[str, Value]] = {}
    for number, zone in sorted(zones.items(), key=lambda item: item[1].used):
        writes[number] = {}
        for path, value in _wanted_values(number, zone).items():
            try:
                writes[number][path] = _checked(device, path, value)
            except RefusedError as problem:
                problems.append(problem)
    if problems:
        raise _refusal(device, problems)
    return writes


def differences(device: Device, recipe: Recipe) -> list[Difference]:
    """What a load would change, zone by zone."""
    return [
        Difference(path, number, device.cells[path].value, wanted)
        for number, values in sorted(writes_for(device, recipe).items())
        for path, wanted in values.items()
        if device.cells[path].value != wanted
    ]


def _wanted_values(number: int, zone: ZoneRecipe) -> dict[str, Value]:
    values: dict[str, Value] = {}
    if not zone.used:
        values[SET_ACTIVE] = False
    for member in TEMPERATURES:
        if member in zone.temperatures:
            values[f"Temperature.{member}"] = zone.temperatures[member]
    if zone.name:
        values[NAME] = zone.name
    return {member_path(number, member): value for member, value in values.items()}


def _checked(device: Device, path: str, value: Value) -> Value:
    if path not in device.cells:
        raise RefusedError(f"the device has no {path}", Status.BadNotSupported)
    point = device.cells[path].point
    if refusal := device.command_path.refusal(point):
        raise RefusedError(str(refusal), Status.BadNotSupported)
    return validated(point, value)


def _refusal(device: Device, problems: list[RefusedError]) -> RefusedError:
    listed = "; ".join(map(str, problems[:_LISTED_PROBLEMS]))
    if len(problems) > _LISTED_PROBLEMS:
        listed += f"; and {len(problems) - _LISTED_PROBLEMS} more"
    return RefusedError(f"the mould does not fit {device.name}, and nothing was changed: {listed}", problems[0].status)
