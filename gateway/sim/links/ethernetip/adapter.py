"""The simulated adapter's TCP side: sessions, explicit messages, and the opening of I/O connections."""

import asyncio
import itertools
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from gateway.core.errors import FrameError, SettingError
from gateway.links.image import CipAddress, ParameterRefusedError
from gateway.links.image.ethernetip import EthernetIpSettings
from gateway.protocols.cip.connection import Opened, decode_forward_close, decode_forward_open
from gateway.protocols.cip.encapsulation import (
    IO_PORT,
    Command,
    Item,
    Packet,
    decode_socket_address,
    decode_unconnected,
    encode_items,
    encode_socket_address,
    encode_unconnected,
    take_packet,
)
from gateway.protocols.cip.messages import Identity, Reply, Request, Segment, Service, decode_path, decode_request
from gateway.sim.base import ImageModel
from gateway.sim.links.ethernetip.connections import IoConnections, IoFaults, OpenRefusedError
from gateway.sim.links.ethernetip.streams import StreamServer
from gateway.sim.links.exchange import require_loopback

Items = list[tuple[int, bytes]]


@dataclass(slots=True)
class Faults(IoFaults):
    drop_replies: int = 0  # this many explicit messages are carried out and not answered
    hang_up: int = 0  # ... are carried out, and then the TCP connection closes
    reply_delay: float = 0.0


class SimulatedEthernetIp:
    """`faults` injects trouble. `requests` and `io.outputs` record what came, and `io.open` has the connections."""

    def __init__(self, settings: EthernetIpSettings, models: list[ImageModel]) -> None:
        if len(models) != 1:
            raise SettingError("link", "an ethernetip link leads to one adapter", "Give each device its own link")
        self.model = models[0]
        self.faults = Faults()
        self.identity = Identity(0xFFFF, 0x2B, 1, 1, 1, 0, settings.port, "Simulated adapter")
        self.requests: deque[Request] = deque(maxlen=10_000)
        self.io = IoConnections(settings, self.model, self.faults)
        self._settings = settings
        self._server = StreamServer(self._serve)
        self._handles = itertools.count(1)

    async def start(self) -> None:
        self._address = require_loopback(self._settings.host)
        await self._server.start(self._address, self._settings.port)
        self.io.start(self._address)

    async def stop(self) -> None:
        if await self._server.stop():
            self.io.stop()

    async def unplug(self) -> None:
        self.io.unplugged = True

    async def plug(self) -> None:
        self.io.unplugged = False

    async def reboot(self) -> None:
        """The adapter forgets every connection. The device behind it lives on."""
        self.io.drop_all()
        await self._server.hang_up()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if (peer := writer.get_extra_info("peername")) is None:
            return  # The scanner has reset the connection already.
        scanner = peer[0]
        handle = next(self._handles)
        buffer = bytearray()
        while data := await reader.read(4096):
            buffer += b"" if self.io.unplugged else data
            while packet := take_packet(buffer):
                if packet.command == Command.UNREGISTER_SESSION:
                    return
                if packet.command == Command.NOP:
                    continue
                reply = self._answer(packet, handle, scanner)
                if packet.command == Command.SEND_RR_DATA:
                    if self.faults.hang_up:
                        self.faults.hang_up -= 1
                        return
                    if self.faults.drop_replies:
                        self.faults.drop_replies -= 1
                        continue
                    if self.faults.reply_delay:
                        await asyncio.sleep(self.faults.reply_delay)
                if writer.is_closing():
                    return
                writer.write(reply.encode())
                await writer.drain()

    def _answer(self, packet: Packet, handle: int, scanner: str) -> Packet:
        if packet.command == Command.REGISTER_SESSION:
            return packet._replace(session=handle)
        if packet.command == Command.LIST_IDENTITY:
            address = encode_socket_address(self._address, self._settings.port)
            item = b"\x01\x00" + address + self.identity.encode() + b"\x03"  # version 1; state: operational
            return packet._replace(body=encode_items([(Item.IDENTITY, item)]))
        if packet.command != Command.SEND_RR_DATA:
            return packet._replace(body=b"", status=0x01)
        if packet.session != handle:
            return packet._replace(body=b"", status=0x64)
        with suppress(FrameError):
            message, items = decode_unconnected(packet.body)
            request = decode_request(message)
            self.requests.append(request)
            reply, extra = self._route(request, items, scanner)
            return packet._replace(body=encode_unconnected(reply.encode(), extra))
        return packet._replace(body=b"", status=0x03)

    def _route(self, request: Request, items: dict[int, bytes], scanner: str) -> tuple[Reply, Items]:
        if request.service == Service.FORWARD_OPEN:
            return self._open(request, items, scanner)
        if request.service == Service.FORWARD_CLOSE:
            found = self.io.close(decode_forward_close(request.data))
            return Reply(request.service, *(() if found else (0x01, (0x0107,))))._replace(data=_triad(request, 2)), []
        try:
            return Reply(request.service, data=self._access(request)), []
        except ParameterRefusedError as error:
            return Reply(request.service, error.code), []

    def _open(self, request: Request, items: dict[int, bytes], scanner: str) -> tuple[Reply, Items]:
        asked = decode_forward_open(request.data)
        port = decode_socket_address(items[Item.INPUT_SOCKET])[1] if Item.INPUT_SOCKET in items else IO_PORT
        try:
            connection = self.io.accept(asked, scanner, port)
        except OpenRefusedError as refusal:
            return Reply(request.service, 0x01, refusal.args, _triad(request, 10)), []
        extra: Items = [(Item.OUTPUT_SOCKET, encode_socket_address("0.0.0.0", self.io.port))]
        if asked.multicast:
            extra.append((Item.INPUT_SOCKET, encode_socket_address(*connection.destination)))
        ids = (connection.output_id, connection.input_id)
        opened = Opened(*ids, asked.triad, asked.output_interval, asked.input_interval)
        return Reply(request.service, data=opened.encode()), extra

    def _access(self, request: Request) -> bytes:
        path = dict(decode_path(request.path))
        target = (path.get(Segment.CLASS), path.get(Segment.INSTANCE), path.get(Segment.ATTRIBUTE))
        if request.service == Service.GET_ATTRIBUTES_ALL and target == (1, 1, None):
            return self.identity.encode()
        if request.service not in (Service.GET_ATTRIBUTE_SINGLE, Service.SET_ATTRIBUTE_SINGLE):
            raise ParameterRefusedError("no such service", 0x08)
        if None in target:
            raise ParameterRefusedError("an incomplete path", 0x04)
        address = CipAddress._make(target)
        if request.service == Service.GET_ATTRIBUTE_SINGLE:
            return self.model.read_parameter(address)
        self.model.write_parameter(address, request.data)
        return b""


def _triad(request: Request, offset: int) -> bytes:
    """The request's triad and two empty bytes, as the connection manager's short replies have them."""
    return request.data[offset : offset + 8] + bytes(2)
