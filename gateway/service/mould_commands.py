"""The gateway's side of `hrd-gateway mould`."""

from base64 import b64decode
from functools import partial

from gateway.core.caller import Caller
from gateway.core.errors import RefusedError
from gateway.core.point import Value
from gateway.core.status import is_good
from gateway.moulds import Difference, Moulds
from gateway.runtime.common import ACTIVE_MOULD, DELETE_MOULD, LOAD_MOULD, MOULD_NAMES, SAVE_MOULD
from gateway.runtime.device import Device
from gateway.runtime.plant import Plant
from gateway.service.control import Handler


def mould_commands(plant: Plant, moulds: Moulds) -> dict[str, Handler]:
    def hot_runner(name: str) -> Device:
        known = {name: device for name, device in plant.devices.items() if LOAD_MOULD in device.commands}
        if name not in known:
            raise RefusedError(f"there is no hot runner {name!r}. The hot runners are: {', '.join(known) or 'none'}")
        return known[name]

    async def call(path: str, caller: Caller, device: str, name: str) -> None:
        outcome = await hot_runner(device).command_path.call(path, (name,), caller)
        if not is_good(outcome.status):
            raise RefusedError(outcome.message)

    async def names(caller: Caller, device: str) -> list[Value]:
        cells = hot_runner(device).cells
        return [cells[MOULD_NAMES.path].value or (), cells[ACTIVE_MOULD.path].value]

    async def compare(caller: Caller, device: str, name: str) -> list[Difference]:
        return moulds.compare(hot_runner(device), name)

    async def export(caller: Caller, device: str, name: str, german: bool) -> str:
        return moulds.to_csv(hot_runner(device), name, german=german)

    async def import_file(caller: Caller, device: str, name: str, content: str) -> None:
        try:
            data = b64decode(content, validate=True)
        except ValueError:
            raise RefusedError("the file did not arrive as Base64. Use `hrd-gateway mould import`") from None
        await moulds.from_csv(hot_runner(device), name, data, caller)

    return {
        "mould list": names,
        "mould save": partial(call, SAVE_MOULD),
        "mould load": partial(call, LOAD_MOULD),
        "mould delete": partial(call, DELETE_MOULD),
        "mould compare": compare,
        "mould export": export,
        "mould import": import_file,
    }
