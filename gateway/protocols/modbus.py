"""Modbus requests and replies, in RTU, ASCII and MBAP frames.

pymodbus builds the requests and the frames. Matching a reply to its request is done here, because pymodbus's RTU
framer does not know the request: it takes a reply of any length, and it hides a bad CRC.
"""

import struct
from collections.abc import Callable, Sequence
from typing import Generic, Literal, NamedTuple, TypeVar

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, diag_message, mei_message, register_message

from gateway.core.errors import FrameError, NoAnswerError, RefusedError
from gateway.core.status import Status
from gateway.protocols.noise import MAX_NOISE, without_noise

T = TypeVar("T")
Framing = Literal["rtu", "mbap"]
AnyFraming = Literal["rtu", "mbap", "ascii"]

MAX_READ_REGISTERS = 125
MAX_WRITE_REGISTERS = 123
MAX_READ_BITS = 2000
MAX_WRITE_BITS = 1968

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
ACKNOWLEDGE = 5
BUSY = 6
NO_PATH = 10
TARGET_SILENT = 11

_EXCEPTIONS = {
    ILLEGAL_FUNCTION: ("it does not have this function", Status.BadNotSupported),
    ILLEGAL_ADDRESS: ("it does not have this address", Status.BadConfigurationError),
    ILLEGAL_VALUE: ("it does not take this value", Status.BadOutOfRange),
    4: ("it has failed", Status.BadDeviceFailure),
    ACKNOWLEDGE: ("it needs more time", Status.BadInvalidState),
    BUSY: ("it is busy", Status.BadInvalidState),
    7: ("it cannot do this now", Status.BadInvalidState),
    8: ("its memory has a parity error", Status.BadDeviceFailure),
    NO_PATH: ("the Modbus gateway has no path to it", Status.BadNoCommunication),
    TARGET_SILENT: ("it does not answer the Modbus gateway", NoAnswerError.status),
}
_WRITES = (5, 6, 15, 16, 22)
# A refused write has the same few statuses on every device. A locked one often answers with exception 1.
_WRITE_STATUSES = {ILLEGAL_FUNCTION: Status.BadInvalidState, ILLEGAL_ADDRESS: Status.BadDeviceFailure}
_FUNCTIONS = {
    1: "read coils",
    2: "read discrete inputs",
    3: "read holding registers",
    4: "read input registers",
    5: "write coil",
    6: "write register",
    8: "loopback",
    15: "write coils",
    16: "write registers",
    22: "mask write register",
    43: "read identification",
}
_READS: dict[int, type[ModbusPDU]] = {
    1: bit_message.ReadCoilsRequest,
    2: bit_message.ReadDiscreteInputsRequest,
    3: register_message.ReadHoldingRegistersRequest,
    4: register_message.ReadInputRegistersRequest,
}
_CODEC = DecodePDU(is_server=False)
_RTU, _ASCII, _SOCKET = FramerRTU(_CODEC), FramerAscii(_CODEC), FramerSocket(_CODEC)
_MBAP = struct.Struct(">HHHB")
_EXCEPTION_LENGTH = 2
_LONGEST_PDU = 253
_TRY_LENIENT = "If the device always does that, give it `lenient: true`"


class ModbusError(RefusedError):
    """An exception reply."""

    def __init__(self, unit: int, function: int, code: int) -> None:
        reason, status = _EXCEPTIONS.get(code, ("the code is its maker's own", Status.BadDeviceFailure))
        if function in _WRITES:
            status = _WRITE_STATUSES.get(code, status)
        action = _FUNCTIONS.get(function, f"function {function}")
        super().__init__(f"unit {unit} refused '{action}' with exception {code}: {reason}", status)
        self.code = code


class Query(NamedTuple, Generic[T]):
    """A request's PDU, and what the PDU of its good reply looks like."""

    pdu: bytes
    reply_start: bytes
    reply_length: int
    decode: Callable[[bytes], T]  # gets what follows `reply_start`
    # For a reply of varying length. From the first bytes of its PDU, it gives the least length that it can have.
    measure: Callable[[bytes], int] | None = None

    @property
    def only_reads(self) -> bool:
        return self.pdu[0] in _READS


class Identification(NamedTuple):
    """The basic objects of function 43. One that the device leaves out is empty."""

    vendor: str
    product: str
    revision: str


def _pdu(request: ModbusPDU) -> bytes:
    return bytes((request.function_code,)) + _CODEC.encode(request)


def _within(count: int, most: int, address: int) -> None:
    if not 1 <= count <= most or not 0 <= address <= 0x10000 - count:
        raise ValueError(f"one Modbus request cannot cover {count} items from address {address}")


def _read(function: int, address: int, count: int, size: int, decode: Callable[[bytes], T]) -> Query[T]:
    request = _READS[function](address=address, count=count)
    return Query(_pdu(request), bytes((function, size)), 2 + size, decode)


def _acknowledged(pdu: bytes, repeated: int = 5) -> Query[bool]:
    return Query(pdu, pdu[:repeated], repeated, lambda rest: True)


def read_bytes(address: int, count: int, function: int = 3) -> Query[bytes]:
    """`count` registers as they are on the wire. Function 3 reads holding registers, 4 input registers."""
    _within(count, MAX_READ_REGISTERS, address)
    return _read(function, address, count, 2 * count, bytes)


def read_wide(address: int, count: int, function: int = 3) -> Query[bytes]:
    """Like `read_bytes`, for a device whose registers have 32 bits."""
    _within(count, MAX_READ_REGISTERS // 2, address)
    return _read(function, address, count, 4 * count, bytes)


def read_any_width(address: int, count: int, function: int = 3) -> Query[bytes]:
    """Like `read_bytes`, but it also takes four bytes for each register. The caller checks the length."""
    query = read_bytes(address, count, function)
    wide = bytes((function, 4 * count)) if 4 * count < _LONGEST_PDU else None

    def measure(pdu: bytes) -> int:
        return 2 + 4 * count if pdu[:2] == wide else query.reply_length

    def decode(rest: bytes) -> bytes:
        if rest[0] != len(rest) - 1:
            raise FrameError("it answers another request")
        return rest[1:]

    return Query(query.pdu, query.pdu[:1], query.reply_length, decode, measure)


def read_registers(address: int, count: int, function: int = 3) -> Query[tuple[int, ...]]:
    _within(count, MAX_READ_REGISTERS, address)
    return _read(function, address, count, 2 * count, struct.Struct(f">{count}H").unpack)


def read_bits(address: int, count: int, function: int = 1) -> Query[tuple[bool, ...]]:
    """Function 1 reads coils, 2 discrete inputs."""
    _within(count, MAX_READ_BITS, address)

    def decode(data: bytes) -> tuple[bool, ...]:
        return tuple(bool(data[bit >> 3] >> (bit & 7) & 1) for bit in range(count))

    return _read(function, address, count, (count + 7) // 8, decode)


def write_coil(address: int, value: bool) -> Query[bool]:
    return _acknowledged(_pdu(bit_message.WriteSingleCoilRequest(address=address, bits=[bool(value)])))


def write_register(address: int, value: int) -> Query[bool]:
    return _acknowledged(_pdu(register_message.WriteSingleRegisterRequest(address=address, registers=[value])))


def mask_write(address: int, keep: int, put: int) -> Query[bool]:
    """Function 22. The device keeps the bits that are set in `keep`, and takes the others from `put`."""
    return _acknowledged(_pdu(register_message.MaskWriteRegisterRequest(address, keep, put)), repeated=7)


def loopback(data: int) -> Query[bool]:
    return _acknowledged(_pdu(diag_message.ReturnQueryDataRequest(data.to_bytes(2))))


def write_coils(address: int, values: Sequence[bool]) -> Query[bool]:
    _within(len(values), MAX_WRITE_BITS, address)
    bits = [bool(value) for value in values]
    return _acknowledged(_pdu(bit_message.WriteMultipleCoilsRequest(address=address, bits=bits)))


def write_registers(address: int, values: Sequence[int]) -> Query[bool]:
    _within(len(values), MAX_WRITE_REGISTERS, address)
    return _acknowledged(_pdu(register_message.WriteMultipleRegistersRequest(address=address, registers=values)))


def write_bytes(address: int, data: bytes) -> Query[bool]:
    """Function 16 with registers as they are on the wire."""
    if len(data) % 2:
        raise ValueError("a register has two bytes")
    return write_registers(address, struct.unpack(f">{len(data) // 2}H", data))


def write_wide(address: int, data: bytes) -> Query[bool]:
    """Function 16 for registers of 32 bits. The standard and pymodbus do not know them; only the count differs."""
    pdu = write_bytes(0, data).pdu
    return _acknowledged(pdu[:1] + struct.pack(">HH", address, len(data) // 4) + pdu[5:])


def read_identification() -> Query[Identification]:
    """Function 43, basic objects."""
    pdu = _pdu(mei_message.ReadDeviceInformationRequest())

    def measure(reply: bytes) -> int:
        length = 7  # The last of these bytes counts the objects. Each has an id, a length and its text.
        for _ in range(reply[6] if len(reply) >= length else 0):
            if len(reply) < length + 2:
                return length + 2
            length += 2 + reply[length + 1]
        return length

    def decode(rest: bytes) -> Identification:
        reply = mei_message.ReadDeviceInformationResponse()
        reply.x_decode(pdu[1:2] + rest)
        return Identification(*(_object_text(reply.information.get(number)) for number in range(3)))

    return Query(pdu, pdu[:2], 7, decode, measure)


def _object_text(value: object) -> str:
    if not isinstance(value, bytes):
        return ""
    return "".join(filter(str.isprintable, value.decode(errors="replace"))).strip()


def crc(data: bytes) -> bytes:
    """In the order of the wire."""
    return FramerRTU.compute_CRC(data).to_bytes(2, "big")


def _has_right_crc(frame: bytes) -> bool:
    """A frame with its own CRC sums to 0. pymodbus's loop takes twice as long, and this runs for every reply."""
    table, total = FramerRTU.crc16_table, 0xFFFF
    for byte in frame:
        total = table[(total ^ byte) & 0xFF] ^ total >> 8
    return total == 0


def rtu_frame(unit: int, pdu: bytes) -> bytes:
    return _RTU.encode(pdu, unit, 0)


def ascii_frame(unit: int, pdu: bytes) -> bytes:
    return _ASCII.encode(pdu, unit, 0)


def mbap_frame(number: int, unit: int, pdu: bytes) -> bytes:
    return _SOCKET.encode(pdu, unit, number)


def _pdu_length(query: Query[T], data: bytes, start: int) -> int:
    """How long the reply's PDU is, which begins at `start`."""
    if data[start] & 0x80:
        return _EXCEPTION_LENGTH
    if query.measure is None:
        return query.reply_length
    return query.measure(data[start:])


def _result(unit: int, query: Query[T], pdu: bytes) -> T:
    if pdu.startswith(query.reply_start) and len(pdu) == _pdu_length(query, pdu, 0):
        return query.decode(pdu[len(query.reply_start) :])
    if len(pdu) == _EXCEPTION_LENGTH and pdu[0] == query.pdu[0] | 0x80:
        raise ModbusError(unit, query.pdu[0], pdu[1])
    raise FrameError("it answers another request")


def _from_reply_start(unit: int, function: int, data: bytes) -> bytes:
    """A line without bias resistors gives stray bytes when a transmitter switches on."""
    for start in range(min(MAX_NOISE + 1, len(data) - 1)):
        if data[start] == unit and data[start + 1] & 0x7F == function:
            return data[start:]
    return without_noise(data)


def parse_rtu(unit: int, query: Query[T], data: bytes) -> T | None:
    """None while more bytes are needed. Raises FrameError and ModbusError."""
    if len(data) < 5:
        return None
    if data[0] != unit or data[1] != query.pdu[0]:
        data = _from_reply_start(unit, query.pdu[0], data)
        if len(data) < 5:
            return None
    length = _pdu_length(query, data, 1) + 3
    if len(data) < length:
        if data[0] != unit or not data.startswith(query.reply_start[:2], 1):
            raise FrameError("it is not the start of the reply. Check baud rate, parity and `framing`")
        return None
    if not _has_right_crc(data[:length]):
        raise FrameError("bad CRC. Check baud rate, parity and termination, and that no two devices share an address")
    if data[0] != unit:
        raise _other_unit(data[0])
    return _result(unit, query, data[1 : length - 2])


def _other_unit(unit: int) -> FrameError:
    return FrameError(f"it comes from unit {unit}. Check the address, and raise `timeout` if that unit is slow")


def parse_ascii(unit: int, query: Query[T], data: bytes) -> T | None:
    """Like `parse_rtu`. All that comes before the colon is noise."""
    first = data.find(b":")
    end = data.find(b"\r\n", first)
    if first < 0 or end < 0:
        return None
    _, their_unit, _, pdu = _ASCII.decode(data[first : end + 2])
    if not pdu:
        raise FrameError("bad LRC. Check baud rate, parity and data bits, and that no two devices share an address")
    if their_unit != unit:
        raise _other_unit(their_unit)
    return _result(unit, query, pdu)


def _check_mbap_unit(unit: int, their_unit: int) -> None:
    # Devices that are asked directly, as 0 or 255, often answer under an id of their own.
    if their_unit != unit and unit not in (0, 255):
        raise FrameError(f"it comes from unit {their_unit}. Check the address")


def parse_mbap(number: int, unit: int, query: Query[T], data: bytes) -> T | None:
    """Like `parse_rtu`. Whole replies to other transactions are passed over."""
    start = 0
    while len(data) >= start + _MBAP.size:
        their_number, protocol, length, their_unit = _MBAP.unpack_from(data, start)
        if protocol or not 2 <= length <= _LONGEST_PDU + 1:
            raise _no_header(number, data[start:])
        end = start + 6 + length
        if len(data) < end:
            break
        if their_number == number:
            _check_mbap_unit(unit, their_unit)
            try:
                return _result(unit, query, data[start + _MBAP.size : end])
            except FrameError:
                _check_length_field(query, data[start:])
                raise
        start = end
    return None


def _no_header(number: int, data: bytes) -> FrameError:
    if data[1:5] == number.to_bytes(2) + b"\0\0":
        return FrameError(f"a spare byte came before its MBAP header. {_TRY_LENIENT}")
    return FrameError("it has no MBAP header. Try `framing: rtu`")


def _check_length_field(query: Query[T], frame: bytes) -> None:
    stated = int.from_bytes(frame[4:6])
    due = _pdu_length(query, frame, _MBAP.size) + 1
    is_reply = frame.startswith((query.reply_start, bytes((query.pdu[0] | 0x80,))), _MBAP.size)
    has_other_count = query.pdu[0] in _READS and not frame[7] & 0x80 and frame[8:9] != bytes(((due - 3) & 0xFF,))
    if is_reply and stated != due and not has_other_count:
        raise FrameError(f"its MBAP length is {stated}, and should be {due}. {_TRY_LENIENT}") from None


def parse_lenient_mbap(unit: int, query: Query[T], data: bytes) -> T | None:
    """For a device whose header cannot be trusted. As in RTU, the request says how long the reply is."""
    for spare in (0, 1):
        if len(data) < spare + _MBAP.size + _EXCEPTION_LENGTH:
            return None
        _, protocol, length, their_unit = _MBAP.unpack_from(data, spare)
        start = spare + _MBAP.size
        if protocol == 0 and length != 0 and data[start] & 0x7F == query.pdu[0]:
            end = start + _pdu_length(query, data, start)
            if len(data) < end:
                return None
            _check_mbap_unit(unit, their_unit)
            return _result(unit, query, data[start:end])
    raise FrameError("it has no MBAP header, or answers another request. Check `framing`")


def mbap_fault(request: bytes, received: bytes) -> str:
    """After a timeout: what is wrong with the header of a reply that has come whole. Empty if none has."""
    if len(received) < _MBAP.size + _EXCEPTION_LENGTH:
        return ""
    number, _, length, _ = _MBAP.unpack_from(received)
    asked = int.from_bytes(request[:2])
    if number != asked:
        return f"its transaction id is {number}, and should be {asked}. {_TRY_LENIENT}; if it is slow, raise `timeout`"
    function = received[_MBAP.size]
    due = length
    if function & 0x80:
        due = 3
    elif function in _READS:
        due = 3 + received[_MBAP.size + 1]
    elif function in (5, 6, 15, 16):
        due = 6
    if due != length and len(received) >= 6 + due:
        return f"its MBAP length is {length}, and should be {due}. {_TRY_LENIENT}"
    return ""


def _items(data: bytes, are_registers: bool) -> str:
    if are_registers:
        return " ".join(str(int.from_bytes(data[at : at + 2])) for at in range(0, len(data), 2))
    return data.hex(" ")


def _body(framing: AnyFraming, frame: bytes) -> bytes:
    """The unit and the PDU."""
    if framing == "rtu":
        return frame[:-2]
    if framing == "mbap":
        return frame[6:]
    _, unit, _, pdu = _ASCII.decode(frame)
    return bytes((unit,)) + pdu


def explain(framing: AnyFraming, is_reply: bool, frame: bytes) -> str:
    """A frame in words."""
    body = _body(framing, frame)
    if len(body) < 3:
        return ""
    unit, function, data = body[0], body[1], body[2:]
    if function & 0x80:
        return str(ModbusError(unit, function & 0x7F, data[0]))
    start = f"unit {unit}: {_FUNCTIONS.get(function, f'function {function}')}"
    if function == 43:
        return start
    if is_reply and function <= 4:
        return f"{start} = {_items(data[1:], function > 2)}"
    address, second = int.from_bytes(data[:2]), int.from_bytes(data[2:4])
    if function in (5, 6, 8):
        return f"{start} {address} = {second}"
    if function == 22:
        return f"{start} {address}: keep {second:04X}h, set {int.from_bytes(data[4:6]):04X}h"
    span = f"{start} {address}"
    if second > 1:
        span += f"-{address + second - 1}"
    if data[5:]:
        span += f" = {_items(data[5:], function == 16)}"
    return span
