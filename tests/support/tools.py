"""Ports, and the programs from outside that some tests need."""

import asyncio
import itertools
import json
import os
import shutil
import socket
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
INTEROP = ROOT / "tests" / "interop"
# Below the kernel's ephemeral range, so that no outgoing connection takes a port while its server restarts.
_ports = itertools.cycle(range(10_000, 32_000))
_ports = itertools.islice(_ports, os.getpid() % 110 * 200, None)
_reservations = []


def free_port():
    """A loopback port that is free for TCP and UDP, and that no other test process gets."""
    for port in itertools.islice(_ports, 22_000):
        reservation = socket.socket(socket.AF_UNIX)
        try:
            reservation.bind(f"\0hrd-gateway-test-port-{port}")
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                with socket.socket(type=kind) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            reservation.close()
        else:
            _reservations.append(reservation.detach())
            if len(_reservations) > 300:
                os.close(_reservations.pop(0))
            return port
    raise AssertionError("no free port")


def unavailable(reason):
    """A newcomer's run skips; CI must have everything."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def require(program):
    """The program's path."""
    return shutil.which(program) or unavailable(f"{program} is not installed")


def official_nodesets():
    directory = os.environ.get("GATEWAY_OFFICIAL_NODESETS")
    if not directory:
        unavailable("GATEWAY_OFFICIAL_NODESETS does not name the folder with the OPC Foundation's NodeSet files")
    return Path(directory)


def node_command(script, *arguments, package="node-opcua"):
    node = require("node")
    if not (INTEROP / "node_modules" / package).is_dir():
        unavailable(f"{package} is not installed: run `npm install` in tests/interop")
    return [node, str(INTEROP / script), *map(str, arguments)]


async def run_program(*command, timeout=90, **options):
    """Exit status, standard output and standard error."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*map(str, command), stdout=pipe, stderr=pipe, **options)
    try:
        output, errors = await asyncio.wait_for(process.communicate(), timeout)
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    return process.returncode, output.decode(), errors.decode()


async def run_node(script, *arguments, timeout=90):
    """Runs a script of tests/interop, and returns the JSON on the last line that it prints."""
    status, output, errors = await run_program(*node_command(script, *arguments), timeout=timeout)
    assert status == 0, output + errors
    return json.loads(output.splitlines()[-1])


def open_descriptors():
    return len(list(Path("/proc/self/fd").iterdir()))
