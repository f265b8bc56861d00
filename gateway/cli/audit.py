"""`hrd-gateway audit`: who wrote, called or logged in, and what came of it."""

import json
from datetime import UTC, datetime
from typing import Annotated

import typer

from gateway.cli.common import ConfigArgument, fail
from gateway.cli.state import opened_state, print_columns
from gateway.core.jsonable import timestamp
from gateway.core.status import status_name
from gateway.history.query import QueryError, moment
from gateway.storage.audit import Record, read_audit


def _moment(text: str) -> float:
    try:
        return moment(text)
    except QueryError as error:
        fail(f"--since {error}", 2)


def _local_time(record: Record) -> str:
    return datetime.fromtimestamp(record.time, UTC).astimezone().isoformat(timespec="seconds")


def _change(record: Record) -> str:
    if record.action in ("write", "reaction", "configure", "trust", "untrust", "revoke"):
        return f"{record.old} -> {record.new}"
    return "" if record.new == "null" else record.new


def _row(record: Record) -> tuple[str, ...]:
    who = record.user, record.host
    what = status_name(record.status), record.target, _change(record), record.message
    return _local_time(record), record.action, *who, *what


def audit(
    config: ConfigArgument,
    limit: Annotated[int, typer.Option("--limit", "-n", min=1, max=10**8, help="How many of the newest.")] = 100,
    since: Annotated[str | None, typer.Option(help="Such as 8h, or a local time such as 2026-03-01T06:00.")] = None,
    user: Annotated[str | None, typer.Option(help="Only this user.")] = None,
    device: Annotated[str | None, typer.Option(help="Only this device.")] = None,
    action: Annotated[str | None, typer.Option(help="Only this action, such as write, call or login.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a line, with every field.")] = False,
) -> None:
    """Show the audit log of writes, calls and logins, oldest first."""
    start = _moment(since) if since else 0.0
    with opened_state(config) as loaded:
        records = read_audit(loaded.service.state_dir, limit, since=start, user=user, action=action, device=device)
    if as_json:
        for record in records:
            values = {
                "old": json.loads(record.old),
                "new": json.loads(record.new),
                "status": status_name(record.status),
            }
            typer.echo(json.dumps(record._asdict() | {"time": timestamp(record.time)} | values))
    elif records:
        print_columns(("TIME", "ACTION", "USER", "FROM", "RESULT", "TARGET", "VALUE", "NOTE"), map(_row, records))
    else:
        typer.echo("No entries.")
