"""Coverage-guided fuzzing of the parsers, with atheris.

A target takes any bytes. It returns if the parser gave a sound result or its documented error; anything that it
raises is a finding.
"""

import importlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

# By name, so that atheris can instrument the modules before anything has imported them.
TARGETS = {
    "modbus": "frames:MODBUS",
    "modbus-variants": "frames:MODBUS_VARIANTS",
    "hbtherm": "frames:HBTHERM",
    "arburg": "frames:ARBURG",
    "fe3": "frames:FE3",
    "euromap17": "frames:EUROMAP17",
    "cip": "frames:CIP",
    "indexed": "frames:INDEXED",
    "nord": "frames:NORD",
    "profinet": "fieldbus:PROFINET",
    "profinet-alarms": "fieldbus:PROFINET_ALARMS",
    "profibus": "fieldbus:PROFIBUS",
    "gsdml": "files:GSDML",
    "csv-table": "files:CSV_TABLE",
    "register-list": "files:REGISTER_LIST",
    "yaml-table": "files:YAML_TABLE",
    "configuration": "files:CONFIGURATION",
    "settings": "files:SETTINGS",
    "environment": "files:ENVIRONMENT",
    "mould-sheet": "sheets:MOULD_SHEET",
    "workbook": "sheets:WORKBOOK",
    "backup": "stored:BACKUP",
    "sample-block": "stored:SAMPLE_BLOCK",
    "outbox-row": "stored:OUTBOX_ROW",
    "certificates": "certificates:CHAIN",
    "web-query": "service:WEB_QUERY",
    "web-body": "service:WEB_BODY",
    "web-login": "service:WEB_LOGIN",
    "control-socket": "service:CONTROL_SOCKET",
    "opcua-framing": "opcua:FRAMING",
    "opcua-encrypted": "encrypted:ENCRYPTED",
    "opcua-requests": "opcua:REQUESTS",
    "opcua-read": "read:READ",
    "index-range": "opcua:INDEX_RANGE",
    "event-filter": "events:FILTER",
    "mqtt-packets": "mqtt:PACKETS",
    "sparkplug": "sparkplug:COMMANDS",
    "upstream-errors": "opcua:UPSTREAM_ERRORS",
}
_ALL = ("pysoem", "profinet", "pyprofibus")
# The optional libraries that a target or its seeds need.
EXTRAS = {"profinet": ("profinet",), "profibus": ("pyprofibus",), "configuration": _ALL, "settings": _ALL}


class Target(NamedTuple):
    run: Callable[[bytes], object]  # true if the input was accepted
    seeds: Sequence[bytes]  # each is accepted, so the fuzzer starts behind the parser's first checks
    words: Sequence[str] = ()  # for the fuzzer to insert: it cannot see what a pattern or a dict is looking for
    longest: int = 600
    close: Callable[[], None] = lambda: None  # Ends what `run` keeps running between inputs.


def load_target(name: str) -> Target:
    module, attribute = TARGETS[name].split(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
