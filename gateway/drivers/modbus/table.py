"""Turns a point table into a device's description. Each point's `wire` is its row, at its own address."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from gateway.core.errors import RefusedError, SettingError
from gateway.core.point import Command, Description, DeviceType, Kind, Point, Refresh
from gateway.core.sheet_numbers import CellError
from gateway.core.units import unit_for
from gateway.drivers.modbus import members
from gateway.drivers.modbus.codec import Order
from gateway.drivers.modbus.lists.record import Options, Record
from gateway.drivers.modbus.lists.row_reader import Conventions, RowReader
from gateway.drivers.modbus.lists.sheet import MAX_ERRORS, Sheet, read_list, too_many
from gateway.drivers.modbus.rows import LAST_ADDRESS, Row
from gateway.drivers.modbus.settings import ModbusSettings
from gateway.drivers.modbus.zones import derived_points
from gateway.drivers.zones.points import ACTIVE_SET_VALUES, ACTUAL, CURRENT, SET_ACTIVE, SETPOINT, zone_path

MAX_POINTS = 50_000
PRODUCT_CODE = "Identification.ProductCode"
REVISION = "Identification.SoftwareRevision"

_latest_sheet = lru_cache(1)(Sheet)  # `table_warnings` follows `describe_table`, and need not parse the file again.


def describe_table(settings: ModbusSettings) -> Description:
    """Raises SettingError, or an ExceptionGroup of them."""
    return _Table(settings).describe()


def table_warnings(settings: ModbusSettings) -> list[str]:
    """What the table holds and the gateway passes over. Raises SettingError."""
    sheet = _sheet_of(settings)
    _latest_sheet.cache_clear()
    columns = [f"the column {one.label} is passed over, as {one.remark}" for one in sheet.columns if not one.meaning]
    return [f"{settings.points.name}: {text}" for text in (*columns, *sheet.notes)]


def _sheet_of(settings: ModbusSettings) -> Sheet:
    options = Options(settings.encoding, settings.sheet, settings.numbering, settings.address)
    return _latest_sheet(settings.points, read_list(settings.points), options, settings.order)


class _Table:
    def __init__(self, settings: ModbusSettings) -> None:
        self._settings = settings
        self._sheet = _sheet_of(settings)
        self._errors = list(self._sheet.errors)
        self._items: dict[str, Point | Command] = {}
        self._lines: dict[str, int] = {}  # by path in lower case

    def describe(self) -> Description:
        settings, sheet = self._settings, self._sheet
        if sheet.questions:
            raise ExceptionGroup(sheet.file, [sheet.error(*question[:3]) for question in sheet.questions])
        conventions = Conventions(sheet.file, settings.numbering, Order[settings.order], sheet.decimal_mark)
        for record in sheet.records:
            reader = RowReader(record, conventions)
            if row := reader.read():
                self._add(record, row)
            for error in reader.errors:
                self._report(error)
        if not self._errors:
            self._find_exponents()
            self._check_whole()
        if self._errors:
            raise ExceptionGroup(sheet.file, self._errors)
        points = {path: item for path, item in self._items.items() if isinstance(item, Point)}
        for path in (PRODUCT_CODE, REVISION) if settings.identify else ():
            points.setdefault(path, Point(path, Kind.STRING, Refresh.CONNECTION))
        return Description(
            DeviceType.HOT_RUNNER if settings.zones else DeviceType.GENERIC,
            settings.manufacturer,
            settings.model,
            settings.serial_number,
            tuple((derived_points(points, settings) | points).values()),
            tuple(item for item in self._items.values() if isinstance(item, Command)),
        )

    def _add(self, record: Record, row: Row) -> None:
        column = "member"
        try:
            row = replace(row, member=row.member and members.member_named(row.member))
            row, item = _item(row)
            column = "stride"
            placed = list(self._placed(row, item.path))
        except CellError as error:
            self._fail(f"points.{column}", error.problem, error.remedy, record.line_of(column))
            return
        except SettingError as error:
            self._fail(error.key, error.problem, error.remedy, record.line)
            return
        for path, own_row in placed:
            if path.lower() in self._lines:
                problem = f"{path} is already on line {self._lines[path.lower()]}"
                self._fail("points.name", problem, "Rename or remove one", record.line)
                return
            self._lines[path.lower()] = record.line
            self._items[path] = replace(item, path=path, wire=own_row)
        if len(self._items) > MAX_POINTS:
            problem = f"the table makes more than {MAX_POINTS} points"
            raise SettingError("points", problem, "Split it", file=self._sheet.file, line=record.line)

    def _placed(self, row: Row, path: str) -> Iterator[tuple[str, Row]]:
        of_zone = row.member in members.ZONE_MEMBERS or row.member in members.ZONE_ALARMS
        repeats = bool(row.stride or row.zones)
        if not self._settings.zones and (repeats or (row.member and not row.member.startswith("Identification"))):
            raise SettingError("zones", "the table describes a hot runner's zones", "Give the device `zones: N`")
        if not of_zone and (row.member or not repeats):
            if repeats:
                raise CellError(f"a device has only one {row.member}", "Leave `stride` and `zones` empty")
            yield path, row
            return
        first, last = row.zones or (1, self._settings.zones)
        last = min(last, self._settings.zones)
        if last > first and not row.stride:
            raise CellError("the row is for several zones", "Give the distance between their addresses as `stride`")
        bits = row.codec.bits
        for zone in range(first, last + 1):
            step, bit = divmod((bits[0] if bits else 0) + (zone - first) * row.stride, 16)
            codec = replace(row.codec, bits=(bit, bit + bits[1] - bits[0])) if bits else row.codec
            last_address = max(row.address, row.write_address or 0) + row.count - 1 + step
            if last_address > LAST_ADDRESS or (codec.bits and codec.bits[1] > 15):
                raise CellError(f"zone {zone} would lie beyond the last address or bit", "Check `stride` and `zones`")
            own = replace(row, address=row.address + step, codec=codec, stride=0, zones=(zone, zone))
            if row.write_address is not None:
                own = replace(own, write_address=row.write_address + step)
            yield f"{zone_path(zone)}.{path}", own

    def _find_exponents(self) -> None:
        """A row's `scale_register` names a row of its own zone, or one of the whole device."""
        rows: dict[tuple[str, object], Row] = {}
        for item in self._items.values():
            rows[item.wire.name.lower(), item.wire.zones] = item.wire
        for path, item in self._items.items():
            row: Row = item.wire
            if not row.scale_register:
                continue
            name = row.scale_register.lower()
            source = rows.get((name, row.zones)) or rows.get((name, None))
            if source and source.access in ("r", "rw") and source.codec.is_number and not source.scale_register:
                self._items[path] = replace(item, wire=replace(row, exponent=source))
            else:
                problem = f"no row named {row.scale_register} holds a plain number that can be read"
                remedy = "Name the row that holds the power of ten"
                self._fail("points.scale_register", problem, remedy, self._lines[path.lower()])

    def _check_whole(self) -> None:
        settings, items = self._settings, self._items
        if not any(item.wire.access in ("r", "rw") for item in items.values()):
            self._fail("points", "no row is read, so nothing shows that the device is there", "Add one", 1)
        if settings.standby is not None and (ACTIVE_SET_VALUES in items or not settings.zones):
            problem = "it is for zones whose device has no standby of its own"
            self._errors.append(SettingError("standby", problem, "Remove it"))
        if settings.zone_names and not settings.zones:
            self._errors.append(SettingError("zone_names", "the device has no zones", "Give it `zones: N`"))
        for zone in range(1, settings.zones + 1):
            own = f"{zone_path(zone)}."
            needed = [ACTUAL, SETPOINT]
            if any(own + name in items for name in members.ZONE_MEMBERS if ".LoadCurrent." in name):
                needed.append(CURRENT)
            if lacking := [name for name in needed if own + name not in items]:
                remedy = "Add a row with that `member`, or correct `zones`"
                self._fail("points.member", f"zone {zone} has no {' and no '.join(lacking)}", remedy, 1)
                return
            setpoint, first = items[own + SETPOINT].wire, items[f"{zone_path(1)}.{SETPOINT}"].wire
            line = self._lines[(own + SETPOINT).lower()]
            if setpoint.off is not None and own + SET_ACTIVE in items:
                self._fail("points.off", f"zone {zone} has a {SET_ACTIVE} too", "Use only one of them", line)
                return
            if (setpoint.off is None) != (first.off is None):
                self._fail("points.off", "some zones have it, and others do not", "Give it to all", line)
                return

    def _fail(self, key: str, problem: str, remedy: str, line: int) -> None:
        self._report(SettingError(key, problem, remedy, file=self._sheet.file, line=line))

    def _report(self, error: SettingError) -> None:
        # A missing setting concerns every row, and is said once.
        if error.key.startswith("points") or all(other.key != error.key for other in self._errors):
            self._errors.append(error)
        if len(self._errors) >= MAX_ERRORS:
            raise too_many(self._errors, self._sheet.file, error.line)


def _item(row: Row) -> tuple[Row, Point | Command]:
    """The point or command with its path below the device or the zone. Raises CellError."""
    if row.off is not None and row.member != SETPOINT:
        raise CellError(f"only {SETPOINT} can have an `off` value", "Leave `off` empty")
    if row.scale_register and (row.member == SETPOINT or row.access == "call"):
        raise CellError("a zone's setpoint and a `call` need a fixed scale", "Leave `scale_register` empty")
    is_state = row.member in members.STATE_MEMBERS or row.member in members.ZONE_ALARMS
    if is_state and row.refresh is not Refresh.PROCESS:
        raise CellError(f"{row.member} is read in every poll", "Leave `poll` empty")
    if template := members.ZONE_MEMBERS.get(row.member) or members.DEVICE_MEMBERS.get(row.member):
        if row.alarm:
            raise CellError(f"{row.member} cannot be an alarm too", "Give the alarm a row of its own")
        return members.as_member(row, template)
    if row.member in members.METHODS and row.access != "call":
        raise CellError(f"{row.member} is a method", "Give it the access `call`")
    if row.member in members.ZONE_ALARMS and (row.codec.type != "bool" or row.access == "call"):
        raise CellError(f"{row.member} is an alarm", "Use the type `bool` and the access `r`")
    path = row.member if row.member in members.METHODS else f"Points.{row.name}"
    if row.access == "call":
        try:
            row.codec.encode(row.value)
        except RefusedError as error:
            raise SettingError("points.value", str(error), "Correct it") from None
        return row, Command(path, description=row.description)
    refresh = Refresh.LOCAL if row.access == "w" else row.refresh
    point = Point(path, row.codec.kind, refresh, row.access != "r", description=row.description or row.alarm)
    if row.choices or not row.codec.is_number:
        return row, replace(point, choices=dict(row.choices) or None)
    return row, replace(point, unit=unit_for(row.unit or "1"), range=row.limits)
