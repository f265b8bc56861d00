"""`hrd-gateway check` and `hrd-gateway schema`."""

import json
from typing import Annotated, Any

import typer

from gateway.cli.common import ConfigArgument, fail
from gateway.config.changes import needing_restart, settings_as_json
from gateway.config.json_schema import configuration_schema
from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.config.schema import Config, DeviceConfig
from gateway.core.errors import GatewayError
from gateway.core.jsonable import command_as_json, node_id, point_as_json, value_as_json
from gateway.core.text import printable
from gateway.runtime.common import complete
from gateway.service.control import ask


def check(
    config: ConfigArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the resolved configuration and points.")] = False,
) -> None:
    """Validate a configuration, with no I/O to devices."""
    try:
        loaded = load(config)
    except ConfigError as error:
        if as_json:
            typer.echo(json.dumps({"errors": [problem._asdict() for problem in error.problems]}, indent=2))
        fail(str(error), 2)
    if as_json:
        typer.echo(json.dumps(_resolved(loaded), indent=2))
        return
    for device in loaded.devices.values():
        description = device.description
        zones = f", {len(description.zones)} zones" if description.zones else ""
        typer.echo(
            f"{device.name}: {description.browse_name}, {device.settings.driver}, {device.settings.access}{zones}"
        )
    for warning in [*loaded.warnings, *_restart_warnings(loaded)]:
        typer.echo(f"warning: {printable(warning)}")
    typer.echo(f"{config} is valid")


def _restart_warnings(config: Config) -> list[str]:
    try:
        running = ask(config.service.state_dir, "fixed settings", timeout=2)
    except GatewayError:
        return []
    keys = needing_restart(running, config.service)
    return [f"the running gateway will refuse a reload, as {key} has changed. Restart it instead" for key in keys]


def schema() -> None:
    """Print the JSON Schema of the configuration, for editors."""
    typer.echo(json.dumps(configuration_schema(), indent=2))


def _resolved(config: Config) -> dict[str, Any]:
    devices = {name: _device(device) for name, device in config.devices.items()}
    resolved = settings_as_json(config) | {"devices": devices}
    return {key: _relative(value, f"{config.path.absolute().parent}/") for key, value in resolved.items()}


def _relative(data: Any, directory: str) -> Any:
    """Paths as the file has them, so that the output does not depend on where the file lies."""
    if isinstance(data, dict):
        return {key: _relative(value, directory) for key, value in data.items()}
    return data.removeprefix(directory) if isinstance(data, str) else data


def _device(device: DeviceConfig) -> dict[str, Any]:
    description = complete(device.description, device.name)
    return {
        "settings": device.settings.model_dump(mode="json") | ({"link": device.link} if device.link else {}),
        "browse_name": description.browse_name,
        "warnings": list(device.warnings),
        "points": [
            {"node_id": node_id(device.name, point.path), **point_as_json(point)}
            | {"initial": value_as_json(point.initial), "wire": value_as_json(point.wire)}
            for point in description.points
        ],
        "commands": [command_as_json(command) for command in description.commands],
    }
