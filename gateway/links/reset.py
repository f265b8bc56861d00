"""Ends a TCP connection so that nothing more of it arrives."""

import asyncio
import socket
import struct
from contextlib import suppress

NO_LINGER = struct.pack("ii", 1, 0)


def reset_connection(transport: asyncio.WriteTransport) -> None:
    """After a plain close, the kernel would still deliver a write that was answered Bad."""
    if (connection := transport.get_extra_info("socket")) is not None:  # None once the transport has closed
        with suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, NO_LINGER)
    transport.abort()
