"""Remembers unanswered requests, as most serial protocols' replies do not say which request they belong to."""

import math
import time
from dataclasses import dataclass

from gateway.core.errors import RefusedError
from gateway.links.exchange.request import AnyRequest

MAX_OWED = 32


@dataclass(slots=True)
class _Owed:
    request: AnyRequest
    since: float
    until: float
    inherited: bool = False


def _fits(request: AnyRequest, data: bytes) -> bool:
    try:
        return request.parse(data) is not None
    except RefusedError:
        return True
    except Exception:
        return False


class OwedReplies:
    """The quiet time after a timeout catches a reply that is a little late. This catches one that is later."""

    def __init__(self, fresh_for: float, lifetime: float) -> None:
        """Seconds from a request's failure: while its reply still serves a repeat, and while it is looked out for."""
        self.entries: list[_Owed] = []
        self._fresh_for = fresh_for
        self._lifetime = lifetime

    def add(self, request: AnyRequest) -> None:
        now = time.monotonic()
        self.entries.append(_Owed(request, now, now + self._lifetime))
        del self.entries[:-MAX_OWED]

    def outdate(self) -> None:
        """From now on, none of these replies serves an equal request."""
        for owed in self.entries:
            owed.since = -math.inf

    def settle(self, stray: bytes) -> None:
        """Bytes that came while nothing was asked."""
        for owed in self.entries:
            if _fits(owed.request, stray):
                self.entries.remove(owed)
                return

    def rival(self, request: AnyRequest, reply: bytes) -> _Owed | None:
        """Another request that `reply` would fit as well. If there is one, the reply must not be used.

        An equal request counts as another once it is old, as its reply would pass old values off as fresh.
        Should the reply have been the rival's, then that of `request` is still to come, so it inherits the place.
        """
        now = time.monotonic()
        self.entries = [owed for owed in self.entries if owed.until > now]
        fitting = [owed for owed in self.entries if _fits(owed.request, reply)]
        # A mirrored reply holds no value, and a request that is sent only once cannot be asked again.
        ages = not request.mirrored and request.may_repeat
        for owed in fitting:
            if owed.request.frame != request.frame or (ages and now - owed.since > self._fresh_for):
                self.entries.remove(owed)
                self.entries.append(_Owed(request, now, owed.until, inherited=True))
                return owed
        if not fitting:
            # A unit answers in order: what it skipped will not come.
            self.entries = [owed for owed in self.entries if owed.request.unit != request.unit]
        return None
