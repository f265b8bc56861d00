"""Waiting for conditions."""

import asyncio
import inspect
import time

PATIENCE = 30.0


async def until(condition, timeout=PATIENCE, describe=None):
    """Returns the condition's first true result. It may be a coroutine function."""
    deadline = time.monotonic() + timeout
    while True:
        result = condition()
        if inspect.isawaitable(result):
            result = await result
        if result:
            return result
        if time.monotonic() > deadline:
            raise AssertionError(f"not within {timeout} s: {describe() if describe else condition}")
        await asyncio.sleep(0.02)


async def until_polled(client, device, count):
    """Until the device has answered so many more polls."""
    node = f"{device}.Communication.Polls"
    before = await client.until_status(node)
    await client.until_value(node, lambda now: now >= before + count)
