"""What the commands share. Exit status: 0 done, 1 failed, 2 bad configuration or usage."""

from collections.abc import Coroutine
from pathlib import Path
from typing import Annotated, Any, NoReturn, TypeVar

import typer
import uvloop
from rich.console import Console

from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.config.schema import Config
from gateway.core.errors import GatewayError

T = TypeVar("T")

ConfigArgument = Annotated[Path, typer.Argument(metavar="CONFIG", help="The configuration file.", show_default=False)]

# Without markup, so that a user's text with brackets in it stays text.
console = Console(markup=False, emoji=False, highlight=False)


def fail(message: str, status: int = 1) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(status)


def load_or_exit(path: Path) -> Config:
    try:
        return load(path)
    except ConfigError as error:
        fail(str(error), 2)


def run_or_exit(work: Coroutine[Any, Any, T]) -> T:
    """Runs it on uvloop. A GatewayError ends the command with its text, not with a trace."""
    try:
        return uvloop.run(work)
    except GatewayError as error:
        fail(str(error), 2 if isinstance(error, ConfigError) else 1)


def write_new_file(path: Path, content: bytes) -> None:
    """Never overwrites a file."""
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}. Choose another name")
    typer.echo(f"wrote {path}")
