"""What the reads before and after a write say about its result."""

from collections.abc import Iterator
from contextlib import contextmanager

from gateway.core.delivery import only_reading
from gateway.core.errors import CommunicationError, GatewayError, NoAnswerError, NotSentError
from gateway.core.point import Value
from gateway.core.status import Status


@contextmanager
def reading_first() -> Iterator[None]:
    """BadTimeout would tell the client that the device may have the value."""
    try:
        yield
    except NoAnswerError as error:
        raise NoAnswerError(f"not sent: {error}", Status.BadNoCommunication) from None


@contextmanager
def before_sending() -> Iterator[None]:
    """For a read that comes before anything of a command has left. If it fails, the command is not sent."""
    try:
        with only_reading():
            yield
    except CommunicationError as error:
        raise NotSentError(f"not sent: {error}") from None


@contextmanager
def reading_back() -> Iterator[None]:
    """After the acknowledgement, no error may tell the client that nothing was sent or that it was refused."""
    try:
        yield
    except GatewayError as error:
        raise NoAnswerError(f"the device acknowledged the write, and it could not be read back: {error}") from None


def was_ignored(written: Value, before: Value, found: Value, step: float) -> bool:
    """A read-back may be off by a step. But if it is the old number, it confirms no write that was a step away."""
    if written is None or found is None or found != before:
        return False
    return bool(abs(written - found) > 0.75 * step)


def takes_back(shown: Value, unconfirmed: Value) -> bool:
    """Whether a write of the shown value must go out, because a higher one or a true may still act.

    The other way round it stays a write-back, which never switches on or raises anything.
    """
    return isinstance(unconfirmed, int | float) and bool(shown < unconfirmed)
