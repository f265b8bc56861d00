"""The stored form of one variable's changes: records of a fixed size, which a poll can append at little cost."""

import math
import struct
import sys
import zlib
from array import array
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple, TypeVar

Number = TypeVar("Number", int, float)

# Time, value, status, and what a 64-bit integer has beyond the nearest double.
RECORD = struct.Struct("<ddIi")
_NO_VALUE = -(2**31)
_COLUMNS = [slice(byte, None, RECORD.size) for byte in range(RECORD.size)]
_in_columns = itemgetter(*_COLUMNS)
# The highest byte of a time shows at little cost that it is a number, and lies between the years 1970 and 2242.
_TOP_OF_TIME, _POSSIBLE_TOPS = _COLUMNS[7], bytes(range(0x42))
# A block is small, so setting up zlib's usual tables would cost as much as the compression.
_WINDOW_BITS, _MEMORY_LEVEL = -11, 4


class Sample(NamedTuple):
    time: float
    value: float | None
    status: int


def microseconds(unix_time: float) -> int:
    """Cut off as it is on the way to a client and back, so that a sample is found by its own timestamp."""
    return int(unix_time * 1e7) // 10


def pack(time: float, value: float | None, status: int) -> bytes:
    """A value that is no number counts as none."""
    if isinstance(value, float):
        return RECORD.pack(time, value, status, 0)
    if isinstance(value, int) and abs(value) <= 2**64:
        return RECORD.pack(time, value, status, value - int(float(value)))
    return RECORD.pack(time, math.nan, status, _NO_VALUE)


def unpack(records: bytes) -> Iterator[Sample]:
    for time, value, status, rest in RECORD.iter_unpack(records):
        if not rest:
            yield Sample(time, value, status)
        elif rest == _NO_VALUE or not math.isfinite(value):
            yield Sample(time, None, status)
        else:
            yield Sample(time, int(value) + rest, status)


def times(records: bytes) -> "array[float]":
    return _native(array("d", records)[0::3])


def values(records: bytes) -> "array[float]":
    """NaN where there is none, and the nearest double for a wide integer."""
    return _native(array("d", records)[1::3])


def statuses(records: bytes) -> "array[int]":
    return _native(array("I", records)[4::6])


def _native(column: "array[Number]") -> "array[Number]":
    if sys.byteorder == "big":
        column.byteswap()
    return column


def pick(records: bytes, indexes: Iterable[int]) -> bytes:
    size = RECORD.size
    return b"".join([records[index * size : (index + 1) * size] for index in indexes])


def in_order(records: bytes) -> bytes:
    """By time. Records with the same time keep their order."""
    listed = times(records).tolist()
    if listed == sorted(listed):
        return records
    return pick(records, sorted(range(len(listed)), key=listed.__getitem__))


def compress(records: bytes) -> bytes:
    """Byte by byte across the records, as most bytes are the same in each."""
    if len(records) == RECORD.size:
        return records
    deflate = zlib.compressobj(1, zlib.DEFLATED, _WINDOW_BITS, _MEMORY_LEVEL)
    block = deflate.compress(b"".join(_in_columns(records))) + deflate.flush()
    return block + b"\0" if len(block) == RECORD.size else block  # that length means a plain record


def expand_or_skip(block: bytes) -> bytes:
    """A damaged block must not hide the others."""
    try:
        records = expand(block)
    except ValueError:
        return b""
    if records[_TOP_OF_TIME].translate(None, _POSSIBLE_TOPS):
        return b""
    return records


def expand(block: bytes) -> bytes:
    """Raises ValueError for a damaged block."""
    if len(block) == RECORD.size:
        return block
    try:
        columns = zlib.decompress(block, _WINDOW_BITS)
    except zlib.error as error:
        raise ValueError(str(error)) from error
    count, rest = divmod(len(columns), RECORD.size)
    if rest:
        raise ValueError("the block ends within a record")
    records = bytearray(len(columns))
    for number, column in enumerate(_COLUMNS):
        records[column] = columns[number * count : (number + 1) * count]
    return bytes(records)
