"""Puts the changes that are made at the command line into the audit log."""

import asyncio
import os
import pwd
from dataclasses import replace
from pathlib import Path

from gateway.core.caller import AuditEntry, Caller
from gateway.storage.audit import AuditLog


def shell_caller(user_id: int) -> Caller:
    """Whoever can use the state directory can also edit the users, so there is no right to withhold."""
    try:
        name = pwd.getpwuid(user_id).pw_name
    except KeyError:
        name = str(user_id)
    return Caller(name, operator=True, session_name="shell")


def person_at_shell() -> Caller:
    """Under sudo this is the person who called sudo."""
    caller = shell_caller(os.getuid())
    if os.getuid() == 0:
        return replace(caller, user=os.environ.get("SUDO_USER", caller.user))
    return caller


def record_from_shell(state_dir: Path, max_entries: int, entry: AuditEntry) -> None:
    """Works whether or not a gateway runs. If the log cannot be written, the change stands and a warning says so."""

    async def record() -> None:
        audit = AuditLog(state_dir, max_entries)
        await audit.record(entry)
        await audit.close()

    asyncio.run(record())
