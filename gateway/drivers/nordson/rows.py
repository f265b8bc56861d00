"""The communication data lists, read from `tables/`.

The same index means different things on a Blue and on an IPC, so each has its own two files. In them:

- `index` is the data index, and `word` the offset in the full map.
- A `path` or `source` that starts with a name in braces exists once for each channel of that kind.
- `values` is a range, whose decimals give the resolution as in the manuals; or the choices; or what a command writes.
- `access` is `r`, `rw`, or `x` for a command. `scan` is a Scan, and empty for a setting.
- `group` must be switched on in the configuration. Empty `models` means all.
- `provisional` says what no manual confirms.
- `explained_by` marks a summary alarm, which is listed only while none of those indexes has an alarm of its own.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from importlib.resources import files

# Both dialects agree on these.
CONTROL_MODE = 4
STATE = 10
MELTER_ALARMS = 15
PUMP_MODE = 31
SET_SPEED = 32
PRESSURE_UNIT = 60
TEMPERATURE_UNIT = 110
ZONE_SWITCH = 111
GROUP_SWITCH = 112  # A hose and applicator pair on a Blue, and an application group on an IPC.
ZONE_STATE = 114  # IPC only
SETPOINT = 115
TEMPERATURE = 120
ZONE_ALARMS = 157
# The channels that each of a Blue's global setpoints sets.
SET_ALL = {116: range(1, 19), 117: range(3, 19, 2), 118: range(4, 19, 2)}

DEACTIVATED, CONTROLLING, IN_STANDBY = 1, 3, 4  # values of ZONE_STATE


class Scan(IntEnum):
    SETTING = 0
    ALARM = 1  # with the settings, and in every poll while the melter reports trouble
    PROCESS = 2


@dataclass(frozen=True, slots=True)
class Entry:
    index: int
    word: int | None
    path: str
    scan: Scan
    group: str
    models: tuple[str, ...]

    @property
    def scope(self) -> str:
        """The kind of channel; empty for data of the melter itself."""
        return self.path[1 : self.path.index("}")] if self.path.startswith("{") else ""


@dataclass(frozen=True, slots=True)
class Row(Entry):
    type: str
    values: str
    unit: str
    access: str
    description: str
    provisional: str
    range: tuple[float, float] | None
    decimals: int
    choices: dict[int, str] | None


@dataclass(frozen=True, slots=True)
class AlarmRow(Entry):
    bit: int
    id: str
    level: str
    explained_by: tuple[int, ...]
    message: str


@dataclass(frozen=True, slots=True)
class Table:
    rows: tuple[Row, ...]
    alarms: tuple[AlarmRow, ...]


def _lines(name: str) -> Iterator[dict[str, str]]:
    text = (files(__package__) / "tables" / f"{name}.csv").read_text(encoding="utf-8")
    return csv.DictReader(text.splitlines())


def _entry(line: dict[str, str], path: str) -> tuple[int, int | None, str, Scan, str, tuple[str, ...]]:
    word = int(line["word"]) if line["word"] else None
    scan = Scan[line["scan"].upper() or "SETTING"]
    return int(line["index"]), word, path, scan, line["group"], tuple(line["models"].split())


def _row(line: dict[str, str]) -> Row:
    values = line["values"]
    low, is_range, high = values.partition("..")
    pairs = [choice.split("=") for choice in values.split(";") if "=" in choice]
    return Row(
        *_entry(line, line["path"]),
        type=line["type"],
        values=values,
        unit=line["unit"],
        access=line["access"],
        description=line["description"],
        provisional=line["provisional"],
        range=(float(low), float(high)) if is_range else None,
        decimals=len(high.partition(".")[2]),
        choices={int(number): name for number, name in pairs} or None,
    )


def _alarm(line: dict[str, str]) -> AlarmRow:
    explained_by = tuple(map(int, line["explained_by"].split()))
    return AlarmRow(
        *_entry(line, line["source"]), int(line["bit"]), line["id"], line["level"], explained_by, line["message"]
    )


@cache
def load_table(dialect: str) -> Table:
    return Table(tuple(map(_row, _lines(dialect))), tuple(map(_alarm, _lines(f"{dialect}-alarms"))))
