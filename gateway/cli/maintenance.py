"""`hrd-gateway reload`, `backup`, `restore` and `bundle`."""

import os
from base64 import b64decode
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from pydantic import BaseModel

from gateway.cli.common import ConfigArgument, fail, load_or_exit, write_new_file
from gateway.cli.state import as_owner, errors_end_command
from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.config.schema import Config
from gateway.config.variables import ENVIRONMENT_FILE
from gateway.core.errors import GatewayError
from gateway.service.control import NotRunningError, ask
from gateway.storage.backup import restore_backup, write_backup

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="The zip file.", show_default=False)]


def reload(config: ConfigArgument) -> None:
    """Make the running gateway take its configuration file again. Exits 0 only if it has."""
    try:
        loaded = load(config)
    except ConfigError as error:
        fail(f"{error}\nThe file was not reloaded. The running configuration stays", 2)
    with errors_end_command():
        ask(loaded.service.state_dir, "reload", path=str(config.absolute()))
    typer.echo(f"the gateway has taken {config}")


def backup(config: ConfigArgument, file: FileArgument) -> None:
    """Save the state directory and the configuration in one file. The gateway may be running."""
    loaded = load_or_exit(config)
    state_dir = loaded.service.state_dir
    configuration = {_name_in_backup(path, loaded): path for path in _configuration_files(loaded)}
    if file.exists() and file.suffix.lower() != ".zip":
        fail(f"{file} exists, and would be overwritten. Choose a new name, or one that ends in .zip", 2)
    with errors_end_command():
        try:
            held_state = b64decode(ask(state_dir, "state"))
            _flush_history(state_dir)
        except NotRunningError:
            held_state = None
        names = write_backup(state_dir, file, configuration, held_state)
    typer.echo(f"{file} holds {len(names)} files of {state_dir}. Keep it safe: it has the gateway's private key")


def _flush_history(state_dir: Path) -> None:
    try:
        ask(state_dir, "flush history")
    except GatewayError as error:
        typer.echo(f"warning: the backup lacks the newest history: {error}", err=True)


def restore(
    config: ConfigArgument,
    file: FileArgument,
    replace: Annotated[bool, typer.Option("--replace", help="Set the existing state aside.")] = False,
) -> None:
    """Put a backup into the state directory of a gateway that is stopped."""
    loaded = load_or_exit(config)
    try:
        archive = file.open("rb")
    except OSError as error:
        fail(f"cannot read {file}: {error.strerror}. Check the path and its permissions")
    with archive, errors_end_command(), as_owner(loaded):
        aside = restore_backup(archive, loaded.service.state_dir, replace=replace)
    typer.echo(f"{loaded.service.state_dir} is restored")
    if aside is not None:
        typer.echo(f"The earlier state is in {aside}. Delete it when you no longer need it")


def bundle(config: ConfigArgument, file: FileArgument) -> None:
    """Save the running gateway's versions, settings, values and log for support, without secrets."""
    loaded = load_or_exit(config)
    with errors_end_command():
        content = b64decode(ask(loaded.service.state_dir, "bundle"))
    write_new_file(file, content)


def _name_in_backup(path: Path, config: Config) -> str:
    """A file keeps its folders, as two point tables may have the same name."""
    # Links are not followed, because Kubernetes mounts each file as a link into a folder with a date in its name.
    path, folder = (Path(os.path.normpath(each.absolute())) for each in (path, config.path.parent))
    if path.is_relative_to(folder):
        return path.relative_to(folder).as_posix()
    return f"elsewhere{path.as_posix()}"


def _configuration_files(config: Config) -> Iterator[Path]:
    """The file, its variables, and the files that links and devices name, such as point tables."""
    sections: list[BaseModel] = [*config.links.values(), *(device.settings for device in config.devices.values())]
    named = [value for section in sections for _, value in section if isinstance(value, Path)]
    for path in (*named, config.path.with_name(ENVIRONMENT_FILE), config.path):
        if path.is_file():
            yield path
