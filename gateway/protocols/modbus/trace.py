"""Modbus frames in words, for the frame trace."""

from gateway.protocols.modbus.frames import AnyFraming, body_of
from gateway.protocols.modbus.queries import ModbusError, function_name


def _items(data: bytes, are_registers: bool) -> str:
    if are_registers:
        return " ".join(str(int.from_bytes(data[at : at + 2])) for at in range(0, len(data), 2))
    return data.hex(" ")


def explain(framing: AnyFraming, is_reply: bool, frame: bytes) -> str:
    """A frame in words."""
    body = body_of(framing, frame)
    if len(body) < 3:
        return ""
    unit, function, data = body[0], body[1], body[2:]
    if function & 0x80:
        return str(ModbusError(unit, function & 0x7F, data[0]))
    start = f"unit {unit}: {function_name(function)}"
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
