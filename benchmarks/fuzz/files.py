"""The files that users write. Each must give a result, or problems that have a line and a remedy."""

import json
import math
import random
import shutil
import tempfile
from collections.abc import Iterator
from copy import deepcopy
from functools import cache, partial
from pathlib import Path
from unittest import mock

from benchmarks.fuzz import Target
from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.config.schema import ServiceSettings
from gateway.config.variables import ENVIRONMENT_FILE, expand
from gateway.core.errors import SettingError
from gateway.core.jsonable import point_as_json
from gateway.core.yaml import Document, parse_yaml
from gateway.drivers.modbus import members
from gateway.drivers.modbus.codec import TYPES, Order
from gateway.drivers.modbus.lists.importing import as_csv, import_list
from gateway.drivers.modbus.lists.record import COLUMNS, VENDOR_COLUMNS, Options
from gateway.drivers.modbus.settings import ModbusSettings
from gateway.drivers.modbus.table import describe_table
from gateway.drivers.registry import DRIVERS
from gateway.links.image.profinet.gsdml import Gsdml, GsdmlError
from gateway.links.registry import LINKS

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "config"
ODD_VALUES = (
    *("", "0", "-1", "1", "2", "15", "99", "255", "65535", "65536", "4294967296", "9" * 30, "1e99", "1e-99", "1e999"),
    *("nan", "inf", "0x10", "0,5", "1.234", "²", "٣", "ß", "İ", "\x7f", "\n", "*", ".", "[", "[::1]", "%", "a" * 60),
    *("0s", "1ms", "9999999d", "1GB", "true", "no", "${", "${A:-1}", "${file:a}", "${file:.}", "a:b", "::", "a..b"),
)
YAML_WORDS = (
    "&a ",
    "*a",
    "<<: ",
    "? ",
    "- ",
    "!!str ",
    "---\n",
    "%YAML 1.1\n",
    "|\n",
    "\\ud800",
    "\\0",
    '"\\0"',
    "~",
    "{}",
)


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    """A copy of the examples, so that a configuration finds its tables."""
    scratch = tempfile.TemporaryDirectory(prefix="hrd-gateway-fuzz-")
    shutil.copytree(EXAMPLES, scratch.name, dirs_exist_ok=True)
    return scratch


def _saved(name, data):
    path = Path(_scratch().name, name)
    path.write_bytes(data)
    return path


def _confined_open(path, *arguments, real_open=Path.open, **options):
    """A mutated configuration may name any file of this computer, or a serial port."""
    if not any(path.resolve().is_relative_to(Path(folder).resolve()) for folder in (_scratch().name, ROOT)):
        raise PermissionError(13, "outside the fuzzer's folder")
    return real_open(path, *arguments, **options)


def _load(text):
    try:
        with mock.patch.object(Path, "open", _confined_open):
            config = load(_saved("fuzzed.yaml", text))
    except ConfigError as error:
        assert error.problems
        assert all(problem.line > 0 and problem.problem and problem.remedy for problem in error.problems)
        str(error).encode()
        return None
    for settings in (config.service, *config.links.values(), *(device.settings for device in config.devices.values())):
        json.dumps(settings.model_dump(mode="json"))
    return config


def run_table(name, data):
    device = {"driver": "modbus", "link": "l", "serial_number": "1", "zones": 2 * (b"stride" in data)}
    points = ()
    try:
        points = describe_table(ModbusSettings(points=_saved(name, data), **device)).points
    except* SettingError as group:
        assert all(error.problem.encode() and error.remedy for error in group.exceptions)
    for point in points:
        json.dumps(point_as_json(point), allow_nan=False, ensure_ascii=False).encode()
        if row := point.wire:
            assert 0 <= row.address < row.end <= 0x10000
            for byte in (b"\x00", b"\x7f", b"\xff"):
                row.codec.decode(byte * 2 * row.codec.registers)
    return points


def run_import(data):
    """Every row that `import` takes must come back from its clean table with the same place and scale."""
    options = Options(numbering="modicon", importing=True, dot_one="by-order", unit=1)
    try:
        rows = import_list(_saved("list.csv", data), options, Order.CDAB).rows
    except SettingError:
        return []
    if rows:
        clean = _saved("clean.csv", as_csv(rows).encode())
        again = import_list(clean, Options(numbering="zero-based", importing=True), Order.ABCD)
        assert not again.questions
        before, after = ([(r.table, r.address, r.codec.bits, r.codec.type) for r in one] for one in (rows, again.rows))
        assert before == after, again.errors
        assert all(math.isclose(a.codec.scale, b.codec.scale) for a, b in zip(rows, again.rows, strict=True))
    return rows


def run_gsdml(data):
    try:
        gsdml = Gsdml(_saved("fuzzed.xml", data))
        slots = gsdml.slots(None, {}) + gsdml.slots("DAP", {3: "PPO type 1"})
    except GsdmlError as error:
        str(error).encode()
        return False
    assert all(min(entry) >= 0 and max(entry.slot, entry.subslot) <= 0xFFFF for entry in slots)
    return True


def run_environment(data):
    try:
        value = expand("${FUZZED}", _saved(ENVIRONMENT_FILE, data).parent, secret=False)
    except SettingError as error:
        assert error.problem and error.remedy
        return False
    assert b"\n" not in value.encode()
    return True


def _schema_words(part) -> Iterator[str]:
    if isinstance(part, dict):
        yield from part.get("properties", ())
        yield from map(str, part.get("enum", ()))
    for child in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from _schema_words(child)


def _mappings(data, path=()):
    if isinstance(data, dict):
        yield path, data
    for key, child in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield from _mappings(child, (*path, key))


def _device_by_device(document):
    for name, device in document["devices"].items():
        links = {key: link for key, link in document.get("links", {}).items() if key == device.get("link")}
        yield document | {"links": links, "devices": {name: device}}


def _keys_of(path, mapping):
    if len(path) == 2 and (kind := {"links": LINKS, "devices": DRIVERS}.get(path[0])):
        name = mapping.get("type", mapping.get("driver"))
        if isinstance(name, str) and name in kind:
            return list(kind[name].settings_model.model_fields)
    return [*mapping, *mapping, *_WORDS[len(mapping) :: 20]]


def run_settings(data):
    """Changes an example value by value. Changed bytes seldom get past YAML and the schema to the drivers' checks."""
    document = deepcopy(_DOCUMENTS[data[0] % len(_DOCUMENTS) if data else 0])
    for start in range(1, len(data) - 3, 4):
        choose = random.Random(data[start : start + 4]).choice
        path, mapping = choose(list(_mappings(document)))
        value = choose(choose((ODD_VALUES, ODD_VALUES, _WORDS)))
        shaped = choose((value, value, value, value, None, [value], [], {value: value}, {choose(_WORDS): value}))
        mapping[choose(_keys_of(path, mapping))] = shaped
    # YAML is slow, and has its own target.
    with mock.patch("gateway.config.loader.parse_yaml", lambda _: Document(document)):
        return _load(b"")


_CONFIGURATIONS = [path.read_bytes() for path in sorted(EXAMPLES.glob("*.yaml"))]
_DOCUMENTS = [part for text in _CONFIGURATIONS for part in _device_by_device(parse_yaml(text.decode()).data)]
_MODELS = {
    ServiceSettings,
    *(link.settings_model for link in LINKS.values()),
    *(DRIVERS[device["driver"]].settings_model for document in _DOCUMENTS for device in document["devices"].values()),
}
_WORDS = sorted({*_schema_words([model.model_json_schema() for model in _MODELS]), *LINKS, *DRIVERS})
_TABLE_WORDS = (
    *(*COLUMNS, *VENDOR_COLUMNS, *TYPES, *members.ZONE_MEMBERS, *members.ZONE_ALARMS, *members.METHODS, *ODD_VALUES),
    *("holding", "coil", "rw", "call", "once", "CDAB", "°F", "min", ">=", "1 bit", "4-6", "0=Off|1=On", "40001", '"'),
)
_ROWS = """name;table;address;type;scale;offset;unit;access;min;max;bit;invalid;choices;value;alarm
Tür;holding;1Fh;float64;0,1;-40;°F;rw;0;1.250,5;;>=8000;;;
Mode;holding;2;uint16;;;;rw;;;4-6;;0=Off|1=On;;
Go;holding;3;int32;2;;;call;;;;;;8;
Hot;coil;1;;;;;;;;;;;;Too hot
"""

_VENDOR_ROWS = """Tag;Address;Data Type;FC;Size;Formula;Raw Low;Raw High;Scaled Low;Scaled High;Word Swap;Unit;Invalid
A;1!400011.10;Boolean;03/06;;;;;;;;;
B;300001-300002;floatsw;4;4;(x-40)/3;;;;;yes;degC;0x7F7FFFFF
C;400101.20H;String;3;;;;;;;;;
D;400201;string[6];3;;;;;;;;;
E;400203;int;16;2;;4000;20000;0;1,5;;;>=8000
F;400204;BCD;3;2;;;;;;;0.1 V;
"""

GSDML = Target(
    run_gsdml,
    [(EXAMPLES / "GSDML-example.xml").read_bytes()],
    [
        *(f' {name}="1..3 65535 99999"' for name in ("FixedInSlots", "UsedInSlots", "FixedInSubslots")),
        *("utf-7", "utf-16", "rot13", "idna", "hex", "unicode_escape", "+2AA-", "\\ud800", "&#0;", "<!DOCTYPE a>"),
        *(' API="1"', "Float32", "..", "99999", '<SubmoduleItemRef SubmoduleItemTarget="S" UsedInSubslots="2"/>'),
    ],
    longest=8000,
)
CSV_TABLE = Target(
    partial(run_table, "fuzzed.csv"),
    [*(path.read_bytes() for path in sorted(EXAMPLES.glob("tables/*.csv"))), _ROWS.encode("cp1252")],
    [word for word in _TABLE_WORDS if word],
    longest=2500,
)
REGISTER_LIST = Target(run_import, [_VENDOR_ROWS.encode()], [word for word in _TABLE_WORDS if word], longest=1000)
YAML_TABLE = Target(
    partial(run_table, "fuzzed-table.yaml"),
    [
        b'- {name: "A", description: "a b", table: input, address: 0, type: int16, invalid: [1, 2], choices: {0: Off}}',
        b"points:\n- &a\n  name: A\n  table: holding\n  address: 1\n  type: float32\n- {<<: *a, name: B, scale: 2}",
    ],
    [word for word in (*_TABLE_WORDS, *YAML_WORDS) if word],
)
CONFIGURATION = Target(_load, _CONFIGURATIONS, [word for word in (*_WORDS, *ODD_VALUES, *YAML_WORDS) if word], 6000)
SETTINGS = Target(run_settings, [bytes([number]) for number in range(len(_DOCUMENTS))], longest=13)
ENVIRONMENT = Target(run_environment, [b"# A=1\r\nFUZZED = 'a b'\r\n", "FUZZED=ä".encode("utf-16")], ["FUZZED=", '"'])
