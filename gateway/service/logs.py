"""Log output as text or JSON, written from a thread so that a stuck pipe cannot stop polling."""

import json
import logging
import queue
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gateway.config.schema import LogSettings
from gateway.core.jsonable import timestamp
from gateway.core.text import printable

MAX_WAITING_LINES = 10_000
RECENT_LINES = 2000
# At their lower levels these print whole messages, passwords among them, or repeat what the runtime logs once.
_LIBRARY_LEVELS = {"asyncua": logging.CRITICAL, "pymodbus": logging.CRITICAL, "aiohttp": logging.CRITICAL}


class _Formatter(logging.Formatter):
    def __init__(self, style: str) -> None:
        super().__init__()
        self._json = style == "json"

    def format(self, record: logging.LogRecord) -> str:
        time = timestamp(record.created)
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._json:
            entry = {"time": time, "level": record.levelname.lower(), "logger": record.name}
            return json.dumps(entry | {"message": record.getMessage()} | ({"trace": trace} if trace else {}))
        line = f"{time} {record.levelname:<7} {printable(record.getMessage())}"
        return "\n    ".join([line, *map(printable, trace.splitlines())])


class _ThreadedHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(MAX_WAITING_LINES)
        self.recent: deque[str] = deque(maxlen=RECENT_LINES)
        self._dropped = 0
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        line = self.format(record)
        self.recent.append(line)
        try:
            if self._dropped:
                text = f"{self._dropped} messages were dropped: nobody read the log"
                notice = logging.LogRecord(__name__, logging.WARNING, "", 0, text, None, None)
                self._lines.put_nowait(self.format(notice))
                self._dropped = 0
            self._lines.put_nowait(line)
        except queue.Full:
            self._dropped += 1

    def finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put(None, timeout=1)
        self._writer.join(1)

    def _write(self) -> None:
        # Unbuffered: a thread that hangs inside sys.stderr would hold its lock, and so the interpreter's exit.
        with open(sys.stderr.fileno(), "wb", buffering=0, closefd=False) as output:
            while (line := self._lines.get()) is not None:
                with suppress(OSError):
                    output.write(f"{line}\n".encode(errors="backslashreplace"))


def recent_lines() -> list[str]:
    handlers = logging.getLogger().handlers
    return [line for handler in handlers if isinstance(handler, _ThreadedHandler) for line in handler.recent.copy()]


def apply_log_settings(settings: LogSettings) -> None:
    logging.getLogger("gateway").setLevel(settings.level.upper())
    for handler in logging.getLogger().handlers:
        if isinstance(handler, _ThreadedHandler):
            handler.setFormatter(_Formatter(settings.format))


@contextmanager
def logging_to_stderr(settings: LogSettings) -> Iterator[None]:
    handler = _ThreadedHandler()
    logging.getLogger().addHandler(handler)
    logging.captureWarnings(True)
    for library, level in _LIBRARY_LEVELS.items():
        logging.getLogger(library).setLevel(level)
    apply_log_settings(settings)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.finish()
