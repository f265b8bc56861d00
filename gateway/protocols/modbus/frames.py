"""RTU, ASCII and MBAP frames.

pymodbus builds them. Matching a reply to its request is done here, because pymodbus's RTU framer does not know the
request: it takes a reply of any length, and it hides a bad CRC.
"""

import struct
from typing import Literal, TypeVar

from fastcrc import crc16
from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket

from gateway.core.errors import FrameError
from gateway.protocols.modbus.queries import CODEC, LONGEST_PDU, READS, ModbusError, Query
from gateway.protocols.noise import MAX_NOISE, without_noise

T = TypeVar("T")
Framing = Literal["rtu", "mbap"]
AnyFraming = Literal["rtu", "mbap", "ascii"]

_RTU, _ASCII, _SOCKET = FramerRTU(CODEC), FramerAscii(CODEC), FramerSocket(CODEC)
_MBAP = struct.Struct(">HHHB")
_EXCEPTION_LENGTH = 2
_GOOD_CRC = 0  # This is the CRC of a whole frame, with its own CRC at the end.
_TRY_LENIENT = "If the device always does that, give it `lenient: true`"


def crc(data: bytes) -> bytes:
    """In the order of the wire."""
    return crc16.modbus(data).to_bytes(2, "little")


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
    _, reply_start, reply_length, decode, measure = query
    has_usual_form = len(data) == reply_length + 3 and data[0] == unit and data.startswith(reply_start, 1)
    if has_usual_form and measure is None and crc16.modbus(data) == _GOOD_CRC:
        return decode(data[1 + len(reply_start) : -2])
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
    if crc16.modbus(data[:length]) != _GOOD_CRC:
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
        if protocol or not 2 <= length <= LONGEST_PDU + 1:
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
    has_other_count = query.pdu[0] in READS and not frame[7] & 0x80 and frame[8:9] != bytes(((due - 3) & 0xFF,))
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
    elif function in READS:
        due = 3 + received[_MBAP.size + 1]
    elif function in (5, 6, 15, 16):
        due = 6
    if due != length and len(received) >= 6 + due:
        return f"its MBAP length is {length}, and should be {due}. {_TRY_LENIENT}"
    return ""


def body_of(framing: AnyFraming, frame: bytes) -> bytes:
    """The unit and the PDU."""
    if framing == "rtu":
        return frame[:-2]
    if framing == "mbap":
        return frame[6:]
    _, unit, _, pdu = _ASCII.decode(frame)
    return bytes((unit,)) + pdu
