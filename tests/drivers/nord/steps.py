"""Steps that many tests of the drive take."""

from tests.support.wait import until, until_polled

INHIBIT, READY, SWITCHED_ON, ENABLED, QUICK_STOPPING, FAULT_ACTIVE, FAULT = range(1, 8)


async def call(r, method, *arguments):
    return (await r.call(method, *arguments)).status


async def value(r, node):
    """It waits for Good, which a busy machine can take from a value for a moment."""
    return await r.until_status(node)


async def run(r, frequency, device="belt"):
    assert await r.write(f"{device}.Drive.SetFrequency", frequency) == "Good"
    assert await call(r, f"{device}.Drive.Start") == "Good"
    await r.until_value(f"{device}.Drive.ActualFrequency", frequency)


async def polls(r, device="belt", count=3):
    """Lets the gateway go on until it has had every chance to do something wrong."""
    await until_polled(r, device, count)


async def until_errors(r, *ids, device="belt"):
    """Returns their messages."""
    found = []

    async def listed():
        found[:] = (await r.read(f"{device}.Operation.ActiveErrors")).value or ()
        return sorted(error.Id for error in found) == sorted(ids)

    await until(listed, describe=lambda: found)
    return {error.Id: error.Message.Text for error in found}


def control_words(inverter):
    words = [telegram[0] for telegram in inverter.received]
    return [word for at, word in enumerate(words) if words[at - 1 : at] != [word]]
