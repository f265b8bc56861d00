"""What a driver hands to an exchange link, and the ways in which it can go unanswered."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from gateway.core.errors import NoAnswerError

T = TypeVar("T")
Parity = Literal["none", "even", "odd"]


class SilenceError(NoAnswerError):
    """Not one byte came back from the device."""


class GarbledError(NoAnswerError):
    """Bytes came back, and were not the reply."""


class Line(NamedTuple):
    """The character format of a serial line."""

    baud: int = 19200
    parity: Parity = "none"
    data_bits: int = 8
    stop_bits: int = 1

    @property
    def character_time(self) -> float:
        return (1 + self.data_bits + (self.parity != "none") + self.stop_bits) / self.baud

    def __str__(self) -> str:
        return f"{self.baud} {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"


def usual_gap(line: Line) -> float:
    """3.5 characters, and no less than the 1.75 ms that Modbus fixes for fast lines."""
    return max(3.5 * line.character_time, 0.00175)


def _unexplained(frame: bytes) -> str:
    return ""


def _no_fault(request: bytes, received: bytes) -> str:
    return ""


@dataclass(frozen=True, slots=True)
class Dialect:
    """What holds for all requests of one protocol."""

    line: Line = Line()  # noqa: RUF009 - immutable. It applies where the link's settings are silent.
    gap: Callable[[Line], float] = usual_gap  # the silence before a request, in seconds
    explain_request: Callable[[bytes], str] = _unexplained  # for the trace; must take any bytes
    explain_reply: Callable[[bytes], str] = _unexplained
    numbered: bool = False  # a reply names its request, so a late one is harmless and needs no quiet time
    on_wire: bool = True  # False for frames that never travel on a serial line, so that no adapter echoes them
    explain_timeout: Callable[[bytes, bytes], str] = _no_fault  # from the request and what came: why it is no reply


@dataclass(slots=True)
class Request(Generic[T]):
    """One frame and the way to read its reply. It has no state: build it once, and send it in every poll.

    `parse` gets all bytes that have come so far, without the echo, each time that more arrive. It returns None
    while it needs more, and the result when it has the reply; bytes after the reply are to be ignored. It raises
    FrameError for bytes that cannot be the reply to *this* request, and RefusedError for a reply that says no.
    It must be pure, as the link also uses it to recognise a reply that comes late.

    `follow` makes a run of reads cheaper. While the line needs no gap and nobody else has the next turn, `follow` gets
    each result at once. If it gives a request, that takes the place of the last one, also for the result or the error
    of the transaction. All requests of a run must have the same device, dialect and retries.
    """

    frame: bytes
    parse: Callable[[bytes], T | None]
    dialect: Dialect
    unit: str  # who is asked, as error texts name it: "unit 33"
    device: str = ""  # the box, if it has several units: they are demoted and judged alive together
    retries: int | None = None  # None takes the link's setting; 0 for a command that must never be sent twice
    mirrored: bool = False  # the good reply equals the request, and so looks like an echo
    follow: "Follow[T] | None" = None
    only_reads: bool = False  # With no retries, it is still asked again if its reply may be a late one.

    @property
    def may_repeat(self) -> bool:
        return self.retries != 0 or self.only_reads


AnyRequest = Request[Any]
# Takes a result and gives the request that comes next, or leaves the result alone and gives None.
Follow = Callable[[T], Request[T] | None]
