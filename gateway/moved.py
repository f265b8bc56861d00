"""Keeps each released module importable under its old name."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "gateway.links.echo": "gateway.links.exchange.echo",
    "gateway.links.ethercat": "gateway.links.image.ethercat.link",
    "gateway.links.ethernetip": "gateway.links.image.ethernetip",
    "gateway.links.ethernetip.explicit": "gateway.links.image.ethernetip.explicit",
    "gateway.links.ethernetip.link": "gateway.links.image.ethernetip.link",
    "gateway.links.ethernetip.session": "gateway.links.image.ethernetip.session",
    "gateway.links.ethernetip.settings": "gateway.links.image.ethernetip.settings",
    "gateway.links.ethernetip.sockets": "gateway.links.image.ethernetip.sockets",
    "gateway.links.fieldbus": "gateway.links.image.worker",
    "gateway.links.fieldbus.child": "gateway.links.image.worker.child",
    "gateway.links.fieldbus.ethercat_master": "gateway.links.image.ethercat.master",
    "gateway.links.fieldbus.gsdml": "gateway.links.image.profinet.gsdml",
    "gateway.links.fieldbus.link": "gateway.links.image.worker.link",
    "gateway.links.fieldbus.master": "gateway.links.image.worker.master",
    "gateway.links.fieldbus.messages": "gateway.links.image.worker.messages",
    "gateway.links.fieldbus.profibus_master": "gateway.links.image.profibus.master",
    "gateway.links.fieldbus.profinet_master": "gateway.links.image.profinet.master",
    "gateway.links.fieldbus.profinet_packets": "gateway.links.image.profinet.packets",
    "gateway.links.fieldbus.profinet_rpc": "gateway.links.image.profinet.rpc",
    "gateway.links.fieldbus.settings": "gateway.links.image.worker.settings",
    "gateway.links.fieldbus.worker": "gateway.links.image.worker.loop",
    "gateway.links.gate": "gateway.links.exchange.gate",
    "gateway.links.late": "gateway.links.exchange.late",
    "gateway.links.modbus": "gateway.links.exchange.modbus",
    "gateway.links.modbus_image": "gateway.links.image.modbus",
    "gateway.links.network": "gateway.links.exchange.network",
    "gateway.links.profibus": "gateway.links.image.profibus.link",
    "gateway.links.profinet": "gateway.links.image.profinet.link",
    "gateway.links.request": "gateway.links.exchange.request",
    "gateway.links.serial": "gateway.links.exchange.serial",
    "gateway.links.tcp": "gateway.links.exchange.tcp",
    "gateway.links.udp": "gateway.links.exchange.udp",
}


class MovedModules:
    """An import finder and loader. The old name gives the very same module, so classes compare equal."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]  # importlib.abc is slow to import.

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    # It goes first: below a moved package, the usual finder would load a second copy of a module.
    sys.meta_path.insert(0, MovedModules())
