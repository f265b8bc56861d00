"""Writes the pages that come from the code. `make docs` runs it."""

from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from gateway.config.schema import ServiceSettings
from gateway.drivers.registry import DRIVERS, links_for
from gateway.drivers.settings import DeviceSettings, LinkedDeviceSettings
from gateway.links.base import LinkSettings
from gateway.links.exchange.settings import ExchangeSettings
from gateway.links.registry import LINKS
from tests.support.tools import ROOT

PAGES = {"nordson-blue": "nordson", "nordson-ipc": "nordson"}


def _cell(text):
    return " ".join(str(text).split()).replace("|", "\\|")


def _inner_models(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _inner_models(argument)]


def _choices(schema):
    options = [schema, *schema.get("anyOf", ()), schema.get("items", {})]
    return [
        choice for option in options for choice in option.get("enum", [option["const"]] if "const" in option else [])
    ]


def _default(field, schema):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ((), {}, [], "") or isinstance(value, BaseModel):
        return ""
    if "ms|s|min" in str(schema):
        unit, factor = next(
            (u, f) for u, f in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1), ("ms", 0)) if not f or value % f == 0
        )
        return f"`{value / (factor or 0.001):g}{unit}`"
    if "kB|MB" in str(schema):
        return f"`{value / 1e6:g}MB`"
    if isinstance(value, tuple):
        return f"`[{', '.join(map(str, value))}]`"
    return (
        f"`{str(value).lower() if isinstance(value, bool) else value.as_posix() if isinstance(value, Path) else value}`"
    )


def _rows(model, prefix="", skip=()):
    properties = model.model_json_schema()["properties"]
    for name, field in model.model_fields.items():
        key = field.alias or name
        if name in skip:
            continue
        assert field.description, f"{model.__name__}.{name} has no docstring"
        choices = sorted(_choices(properties[key]), key=str)  # typing's cache makes their order depend on imports
        offered = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
        yield f"| `{prefix}{key}` | {_default(field, properties[key])} | {_cell(field.description)}{offered} |"
        for inner in _inner_models(field.annotation):
            yield from _rows(inner, f"{prefix}{key}.{'*.' * ('dict' in str(field.annotation).lower())}")


def _table(title, rows):
    return "\n".join([title, "", "| Key | Default | Meaning |", "|---|---|---|", *rows, ""])


def _own(model, base):
    """The rows in which it differs from the base."""
    inherited = set(_rows(base))
    return [row for row in _rows(model) if row not in inherited]


def settings_page():
    parts = ["# Settings\n\nEvery key of the [configuration](configuration.md). `make docs` writes this page.\n"]
    parts.append(_table("## Top level", _rows(ServiceSettings)))
    parts.append("## Links\n\nEach entry of `links` has a `type`.\n")
    parts.append(_table("A `serial`, `tcp` or `udp` link has these keys too.", _own(ExchangeSettings, LinkSettings)))
    for name, link in LINKS.items():
        base = ExchangeSettings if issubclass(link.settings_model, ExchangeSettings) else LinkSettings
        parts.append(_table(f"### `type: {name}`", _own(link.settings_model, base)))
    parts.append(_table("## Devices\n\nEach entry of `devices` has these keys.", _rows(DeviceSettings)))
    parts.append(_table("Each but an `opcua` one also has these.", _own(LinkedDeviceSettings, DeviceSettings)))
    parts += [
        _table(f"### `driver: {name}`", _own(d.settings_model, LinkedDeviceSettings)) for name, d in DRIVERS.items()
    ]
    return "\n".join(parts)


def devices_page():
    lines = [
        "# Devices",
        "",
        "No driver has been tested on hardware. A fact that no manual confirms is *provisional*, and a write",
        "that depends on one needs `allow_provisional_writes: true`. `hrd-gateway drivers` prints this table, and",
        "`make docs` writes it.",
        "",
        "| Driver | Devices | Links | Nodes | Tested against | Provisional |",
        "|---|---|---|---|---|---|",
    ]
    for name, driver in DRIVERS.items():
        facts = driver.facts
        cells = [
            facts.devices,
            ", ".join(links_for(driver)) or "its own",
            facts.nodes,
            facts.tested_against,
            facts.provisional or "nothing",
        ]
        lines.append(f"| [`{name}`](devices/{PAGES.get(name, name)}.md) | {' | '.join(map(_cell, cells))} |")
    lines += [
        "",
        "The links have pages of their own: [serial, tcp and udp](links/exchange.md),",
        "[ethernetip](links/ethernetip.md), [modbus-image](links/modbus-image.md), and",
        "[ethercat, profinet and profibus](links/fieldbuses.md).",
    ]
    return "\n".join(lines) + "\n"


GENERATED = {ROOT / "docs/settings.md": settings_page, ROOT / "docs/devices.md": devices_page}

if __name__ == "__main__":
    for path, page in GENERATED.items():
        path.write_text(page(), encoding="utf-8")
