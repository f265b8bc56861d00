"""`hrd-gateway mould`: the recipes of a hot runner, through the running gateway."""

from base64 import b64encode
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.common import ConfigArgument, load_or_exit, write_new_file
from gateway.cli.state import errors_end_command, print_columns
from gateway.core.text import printable, read_limited
from gateway.moulds.sheet import MAX_FILE_SIZE
from gateway.service.control import ask

app = typer.Typer(help="Save, compare and load moulds. The gateway must be running.", no_args_is_help=True)

Device = Annotated[str, typer.Argument(metavar="DEVICE", show_default=False)]
Name = Annotated[str, typer.Argument(metavar="NAME", help="The mould's name.", show_default=False)]
File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file.", show_default=False)]


def _ask(config: Path, command: str, **arguments: Any) -> Any:
    state_dir = load_or_exit(config).service.state_dir
    with errors_end_command():
        return ask(state_dir, f"mould {command}", **arguments)


@app.command("list")
def list_moulds(config: ConfigArgument, device: Device) -> None:
    """List the saved moulds."""
    names, active = _ask(config, "list", device=device)
    print_columns(("MOULD", "ACTIVE"), ((name, "yes" if name == active else "") for name in names))


@app.command()
def save(config: ConfigArgument, device: Device, name: Name) -> None:
    """Save the device's setpoints, tolerances, zone names and used zones. A mould of this name is replaced."""
    _ask(config, "save", device=device, name=name)
    typer.echo(f"saved {printable(name)}")


@app.command()
def compare(config: ConfigArgument, device: Device, name: Name) -> None:
    """Show what loading the mould would change."""
    differences = _ask(config, "compare", device=device, name=name)
    if not differences:
        typer.echo(f"{device} has all values of {printable(name)}")
        return
    rows = (
        (path, "unknown" if current is None else str(current), str(wanted)) for path, _, current, wanted in differences
    )
    print_columns(("POINT", "DEVICE", "MOULD"), rows)


@app.command()
def load(config: ConfigArgument, device: Device, name: Name) -> None:
    """Send the mould to the device. It switches unused zones off, and none on."""
    _ask(config, "load", device=device, name=name)
    typer.echo(f"{device} has {printable(name)}. Zones that were off are still off")


@app.command()
def delete(config: ConfigArgument, device: Device, name: Name) -> None:
    """Delete a saved mould."""
    _ask(config, "delete", device=device, name=name)
    typer.echo(f"deleted {printable(name)}")


@app.command()
def export(
    config: ConfigArgument,
    device: Device,
    name: Name,
    file: File,
    german: Annotated[bool, typer.Option("--german", help="Semicolons and decimal commas.")] = False,
) -> None:
    """Write a mould to a new CSV file."""
    text = _ask(config, "export", device=device, name=name, german=german)
    write_new_file(file, text.encode())


@app.command("import")
def import_file(config: ConfigArgument, device: Device, name: Name, file: File) -> None:
    """Save a CSV or .xlsx file as a mould. Nothing is sent to the device."""
    with errors_end_command():
        content = read_limited(file, MAX_FILE_SIZE)
    _ask(config, "import", device=device, name=name, content=b64encode(content).decode())
    typer.echo(f"saved {printable(name)}")
