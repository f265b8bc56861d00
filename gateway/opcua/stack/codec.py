"""OPC UA binary encoding: asyncua's for structures, and ready bytes for the hot paths."""

import struct
import time
from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary

_EPOCH_TICKS = 116444736000000000  # 1970-01-01 in units of 100 ns since 1601

int32 = struct.Struct("<i").pack
uint32 = struct.Struct("<I").pack
int64 = struct.Struct("<q").pack
_two_int64 = struct.Struct("<qq").pack
NULL = int32(-1)
EMPTY = int32(0)


def ticks(unix_time: float) -> int:
    return int(unix_time * 1e7) + _EPOCH_TICKS


def both_timestamps(source_time: float) -> bytes:
    """A DataValue's source timestamp, and the present as its server timestamp."""
    return _two_int64(int(source_time * 1e7) + _EPOCH_TICKS, int(time.time() * 1e7) + _EPOCH_TICKS)


def encode_struct(value: Any) -> bytes:
    """Any of asyncua's structures, a DataValue included, with no type id in front."""
    return ua_binary.struct_to_binary(value)


def encode_variant(value: ua.Variant) -> bytes:
    return ua_binary.variant_to_binary(value)


def encode_node_id(value: ua.NodeId) -> bytes:
    return ua_binary.nodeid_to_binary(value)


def encode_builtin(variant_type: ua.VariantType, value: Any) -> bytes:
    return ua_binary.pack_uatype(variant_type, value)


def encode_bytes(value: bytes | None) -> bytes:
    return NULL if value is None else int32(len(value)) + value


def encode_string(value: str | None) -> bytes:
    return NULL if value is None else encode_bytes(value.encode(errors="replace"))


def encode_numbers(values: list[int]) -> bytes:
    """An array of UInt32 or of StatusCode."""
    return struct.pack(f"<i{len(values)}I", len(values), *values)
