"""Modbus requests, each with the form of its good reply. pymodbus builds the PDUs."""

import struct
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, diag_message, mei_message, register_message

from gateway.core.errors import FrameError, NoAnswerError, RefusedError
from gateway.core.status import Status

T = TypeVar("T")

MAX_READ_REGISTERS = 125
MAX_WRITE_REGISTERS = 123
MAX_READ_BITS = 2000
MAX_WRITE_BITS = 1968
LONGEST_PDU = 253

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
READS: dict[int, type[ModbusPDU]] = {
    1: bit_message.ReadCoilsRequest,
    2: bit_message.ReadDiscreteInputsRequest,
    3: register_message.ReadHoldingRegistersRequest,
    4: register_message.ReadInputRegistersRequest,
}
CODEC = DecodePDU(is_server=False)


def function_name(function: int) -> str:
    return _FUNCTIONS.get(function, f"function {function}")


class ModbusError(RefusedError):
    """An exception reply."""

    def __init__(self, unit: int, function: int, code: int) -> None:
        reason, status = _EXCEPTIONS.get(code, ("the code is its maker's own", Status.BadDeviceFailure))
        if function in _WRITES:
            status = _WRITE_STATUSES.get(code, status)
        super().__init__(f"unit {unit} refused '{function_name(function)}' with exception {code}: {reason}", status)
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
        return self.pdu[0] in READS


class Identification(NamedTuple):
    """The basic objects of function 43. One that the device leaves out is empty."""

    vendor: str
    product: str
    revision: str


def _pdu(request: ModbusPDU) -> bytes:
    return bytes((request.function_code,)) + CODEC.encode(request)


def _within(count: int, most: int, address: int) -> None:
    if not 1 <= count <= most or not 0 <= address <= 0x10000 - count:
        raise ValueError(f"one Modbus request cannot cover {count} items from address {address}")


def _read(function: int, address: int, count: int, size: int, decode: Callable[[bytes], T]) -> Query[T]:
    request = READS[function](address=address, count=count)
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
    wide = bytes((function, 4 * count)) if 4 * count < LONGEST_PDU else None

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
