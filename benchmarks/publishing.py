"""CPU for each delivered change and for each value that is read, against node-opcua's server."""

import asyncio
import time
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from asyncua import ua
from asyncua.ua.ua_binary import struct_from_binary

from benchmarks.counter import Counter
from benchmarks.harness import Result, bench, connected, cpu_seconds, load_of
from gateway.security.trust import TrustStore
from tests.support.certificates import Issued, issue
from tests.support.process import GatewayProcess
from tests.support.tools import free_port

POINTS = 5000
TABLE = "name,table,address,type,scale,unit,access\n" + "".join(
    f"p{n},holding,{n},uint16,0.1,°C,r\n" for n in range(POINTS)
)


class Server(NamedTuple):
    pid: int
    endpoint: str
    prefix: str
    identity: Issued | None = None  # with one, its clients use SignAndEncrypt

    @property
    def nodes(self):
        return [f"{self.prefix}p{number}" for number in range(POINTS)]


@asynccontextmanager
async def gateway(encrypted=False):
    link = {"type": "tcp", "host": "127.0.0.1", "port": free_port()}
    device = {"driver": "modbus", "link": "l", "framing": "mbap", "address": 1, "points": "points.csv"}
    settings = {"links": {"l": link}, "devices": {"m": device | {"manufacturer": "Bench", "serial_number": "1"}}}
    settings["server"] = {"security": ["basic256sha256" if encrypted else "none"]}
    async with bench(settings, files={"points.csv": TABLE}) as run:
        identity = None
        if encrypted:
            identity = issue(run.directory, "bench")
            TrustStore(run.directory / "state").trust(identity.certificate)
        yield Server(run.pid, run.endpoint, "ns=6;s=m.Points.", identity)


@asynccontextmanager
async def node_opcua():
    port, node = free_port(), ("node", Path(__file__).with_name("reference_server.js"))
    with TemporaryDirectory() as folder:
        async with GatewayProcess(port, POINTS, folder, command=node, ready="ready") as peer:
            yield Server(peer.process.pid, f"opc.tcp://127.0.0.1:{port}", "ns=1;s=")


async def _cost_of_a_change(servers, clients, seconds):
    """In µs for each of the servers, which run at the same time."""
    async with AsyncExitStack() as stack:
        watched = []
        for server in [await stack.enter_async_context(each) for each in servers]:
            subscribers = [Counter() for _ in range(clients)]
            for each in subscribers:
                await stack.enter_async_context(each.on(server.endpoint, server.nodes, 1000, identity=server.identity))
            watched.append((server.pid, subscribers))
        loads = await asyncio.gather(*(load_of(pid, subscribers, seconds) for pid, subscribers in watched))
    rates = [round(rate) for _, rate in loads]
    assert min(rates) > 0.9 * POINTS * clients, f"the servers delivered {rates} changes a second. Is the machine busy?"
    return [cores / rate * 1e6 for cores, rate in loads]


async def publishing(seconds):
    ours, encrypted, theirs = await _cost_of_a_change([gateway(), gateway(encrypted=True), node_opcua()], 1, seconds)
    for result in _comparison("CPU a delivered change, one subscriber", ours, theirs, 0.2, encrypted):
        yield result


async def five_subscribers(seconds):
    ours, theirs = await _cost_of_a_change([gateway(), node_opcua()], 5, seconds)
    for result in _comparison("CPU a delivered change, five subscribers", ours, theirs, 0.2):
        yield result


async def _cost_of_a_read(server, client):
    """The server's CPU from the request to the response, in µs for each value."""
    wanted = [ua.ReadValueId(ua.NodeId.from_string(node), ua.AttributeIds.Value) for node in server.nodes]
    request = ua.ReadRequest(Parameters=ua.ReadParameters(0, ua.TimestampsToReturn.Both, wanted))
    answer = asyncio.create_task(client.uaclient.protocol.send_request(request))
    before = cpu_seconds(server.pid)
    data = await answer
    spent = cpu_seconds(server.pid) - before
    results = struct_from_binary(ua.ReadResponse, data).Results
    assert sum(each.StatusCode.is_good() and 200 <= each.Value.Value < 210 for each in results) == POINTS
    return spent / POINTS * 1e6


async def reading(seconds):
    async with AsyncExitStack() as stack:
        servers = [await stack.enter_async_context(each) for each in (gateway(), gateway(encrypted=True), node_opcua())]
        clients = [await stack.enter_async_context(connected(each.endpoint, each.identity)) for each in servers]
        await asyncio.sleep(4)
        rounds, end = [], time.monotonic() + seconds
        while time.monotonic() < end:
            rounds.append([await _cost_of_a_read(*pair) for pair in zip(servers, clients, strict=True)])
    ours, encrypted, theirs = map(median, zip(*rounds, strict=True))
    for result in _comparison(
        f"CPU a value in a Read of 5,000, median of {len(rounds)}", ours, theirs, 0.25, encrypted
    ):
        yield result
    yield Result("... the first Read of these nodes: gateway", rounds[0][0], "µs")
    yield Result("... node-opcua", rounds[0][2], "µs")


def _comparison(what, ours, theirs, goal, encrypted=None):
    yield Result(f"{what}: gateway", ours, "µs")
    yield Result("... node-opcua", theirs, "µs")
    yield Result("... ratio", ours / theirs, "x", goal)
    if encrypted is not None:
        yield Result("... gateway with SignAndEncrypt, against without", encrypted / ours, "x", 1.2)
