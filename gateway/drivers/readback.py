"""The result of a write when a read before or after it fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from gateway.core.delivery import only_reading
from gateway.core.errors import CommunicationError, GatewayError, NoAnswerError, NotSentError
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
