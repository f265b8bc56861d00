"""Requests on the control socket that no command of this release sends."""

import asyncio
import json
from contextlib import closing

from gateway.service.control import SOCKET_NAME
from tests.support.plants import hot_runners

MOULD = {"device": "m", "name": "Lid"}
REFUSALS = [
    ([], "lacks this command"),
    ({"command": "mould list"}, "lacks this command"),
    ({"command": "mould list", "arguments": MOULD}, "lacks this command"),
    ({"command": "mould list", "arguments": {"device": ["m"]}}, "lacks this command"),
    ({"command": "mould import", "arguments": MOULD | {"content": "a"}}, "Base64"),
    ({"command": "reload", "arguments": {"path": "/missing/gateway.yaml"}}, "the gateway runs from"),
]


async def test_a_malformed_request_is_refused_and_is_no_fault_of_the_gateway(rig, caplog, monkeypatch):
    r = await rig(hot_runners("m"), client=False)
    monkeypatch.chdir(r.config.service.state_dir)  # A socket's path may have only 107 bytes.

    async def answer_to(line):
        reader, writer = await asyncio.open_unix_connection(SOCKET_NAME)
        with closing(writer):
            writer.write(line.encode() + b"\n")
            return await reader.read()

    assert await answer_to("[" * 100_000) == b""
    for request, words in REFUSALS:
        assert words in json.loads(await answer_to(json.dumps(request)))["error"]
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
