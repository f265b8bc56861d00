"""The JSON Schema of the whole configuration file."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from gateway.config.schema import ServiceSettings
from gateway.drivers.registry import DRIVERS
from gateway.links.registry import LINKS

_VARIABLE = {"type": "string", "pattern": r"\$\{.+\}"}


def _named_entries(key: str, models: dict[str, type[BaseModel]], references: dict[Any, Any]) -> dict[str, Any]:
    entry = {
        "type": "object",
        "required": [key],
        "properties": {key: {"enum": list(models)}},
        "allOf": [
            {"if": {"required": [key], "properties": {key: {"const": name}}}, "then": references[model, "validation"]}
            for name, model in models.items()
        ],
    }
    return {"type": "object", "additionalProperties": entry}


def _as_typed(schema: Any) -> Any:
    """Widens a schema to what the loader takes: a variable for any scalar, a number for a text, a text for a list."""
    if isinstance(schema, list):
        return [_as_typed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    widened = {key: _as_typed(value) for key, value in schema.items() if key not in ("default", "gt", "ge", "le")}
    kind = schema.get("type")
    if kind == "array" and schema.get("items", {}).get("type") == "string":
        widened["type"] = ["array", "string"]
    if kind not in ("string", "integer", "number", "boolean"):
        return widened
    notes = {"description": widened.pop("description")} if "description" in widened else {}
    if kind == "string" and "enum" not in schema and not str(schema.get("pattern")).startswith(r"^\d"):
        widened["type"] = ["string", "number"]
    return notes | {"anyOf": [widened, _VARIABLE]}


def configuration_schema() -> dict[str, Any]:
    links: dict[str, type[BaseModel]] = {name: link.settings_model for name, link in LINKS.items()}
    drivers: dict[str, type[BaseModel]] = {name: driver.settings_model for name, driver in DRIVERS.items()}
    models: dict[type[BaseModel], None] = dict.fromkeys([ServiceSettings, *links.values(), *drivers.values()])
    references, schema = models_json_schema([(model, "validation") for model in models])
    definitions = {name: _as_typed(definition) for name, definition in schema["$defs"].items()}
    root: dict[str, Any] = definitions.pop(ServiceSettings.__name__)
    for switch in ("web", "history"):
        root["properties"][switch]["anyOf"].append({"type": "boolean"})
    root["properties"]["mqtt"]["anyOf"].append({"const": False})
    root["properties"]["links"] = _named_entries("type", links, references)
    root["properties"]["devices"] = _named_entries("driver", drivers, references)
    return root | {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "hrd-gateway configuration",
        "$defs": definitions,
    }
