"""Any process-image link with its simulated end, around devices that only keep a record."""

from importlib.util import find_spec

import pytest

from gateway.core.errors import CommunicationError
from gateway.links.image import CipAssemblies, ImageLayout, ParameterRefusedError
from gateway.links.registry import LINKS
from gateway.sim.plant import LINK_ENDS
from tests.support.tools import free_port, unavailable
from tests.support.wait import until

WATCHDOG = 1.5  # long enough for a loaded machine, and within PROFINET's limit
LAYOUT = ImageLayout(16, 16, CipAssemblies(100, 150), ((0, 16), (16, 0)), bytes.fromhex("AF 9F"))
LIBRARIES = {"ethercat": "pysoem", "profinet": "profinet", "profibus": "pyprofibus"}
STATIONS = {"ethercat": (1, 2, 3), "profinet": ("one", "two", "three"), "profibus": (10, 11, 12)}
FIELDBUSES = [pytest.param(kind, marks=pytest.mark.fieldbus) for kind in LIBRARIES]
ALL_BUSES = ["ethernetip", "modbus-image", *FIELDBUSES]


def image(byte):
    return bytes([byte]) * 16


def profinet_slots(modules):
    """An access point, and a module for each pair of input and output sizes."""
    slots = [{"slot": 0, "subslot": subslot, "module_id": 1, "submodule_id": subslot} for subslot in (1, 0x8000)]
    for slot, (inputs, outputs) in enumerate(modules, 1):
        slots.append({"slot": slot, "module_id": 0x100 + slot, "input_size": inputs, "output_size": outputs})
    return slots


def link_settings(request, kind, modules=LAYOUT.modules):
    """Raw Ethernet moves the test into a network namespace, so this comes before anything that opens a socket."""
    watchdog = f"{WATCHDOG}s"
    if kind not in LIBRARIES:
        return {"type": kind, "host": "127.0.0.1", "port": free_port(), "timeout": watchdog}
    if find_spec(LIBRARIES[kind]) is None:
        unavailable(f"the {kind} extra is not installed")
    if kind == "profibus":
        port = request.getfixturevalue("tmp_path") / "bus"
        return {"type": kind, "port": port, "baud": 500000, "watchdog": watchdog, "timeout": "300ms"}
    settings = {"type": kind, "interface": request.getfixturevalue("veth").interface, "watchdog": watchdog}
    if kind == "profinet":
        settings["stations"] = {name: {"slots": profinet_slots(modules)} for name in STATIONS[kind]}
    return settings


class Recorder:
    """`events` has each output image that differs from the one before, and "lost" for each loss of the master."""

    def __init__(self, station, layout=LAYOUT):
        self.station = station
        self.layout = layout
        self.image = bytes([0x11]) * layout.input_size
        self.events = []
        self.images_taken = 0
        self.parameters = {}
        self.refusal = 0x06020000

    def inputs(self):
        return self.image

    def take_outputs(self, output):
        self.images_taken += 1
        if self.events[-1:] != [output]:
            self.events.append(output)

    def master_lost(self):
        self.events.append("lost")

    def read_parameter(self, address):
        if address not in self.parameters:
            raise ParameterRefusedError("no such parameter", self.refusal)
        return self.parameters[address]

    def write_parameter(self, address, data):
        self.read_parameter(address)
        self.parameters[address] = data

    async def until(self, *events):
        await until(lambda: len(self.events) >= len(events), describe=lambda: self.events)
        assert self.events == list(events)


class Bench:
    def __init__(self, settings, devices=1, layout=LAYOUT):
        self.kind = settings["type"]
        self.raw_settings = settings
        self.settings = LINKS[self.kind].settings_model.model_validate(settings)
        self.models = [Recorder(station, layout) for station in STATIONS.get(self.kind, [None])[:devices]]
        self.model = self.models[0]
        self.sim = LINK_ENDS[self.kind](self.settings, self.models)
        self.link = LINKS[self.kind]("bus", self.settings)

    @property
    def device(self):
        """The simulated bus interface of the first model."""
        return self.sim.stations[self.model.station]

    async def open(self, model=None, *, control=True):
        """Tries again, as the runtime does: a device may hold an earlier connection until its watchdog ends it."""
        model = model or self.model
        errors = []

        async def attempt():
            try:
                return await self.link.open(model.layout, model.station, control=control)
            except CommunicationError as error:
                errors.append(error)

        return await until(attempt, describe=lambda: errors[-3:])

    async def run(self, output, model=None):
        model = model or self.model
        session = await self.open(model)
        session.drive(output)
        await until(lambda: model.events[-1:] == [output], describe=lambda: (model.events, session.lost))
        return session

    async def failure(self, layout=None, station=None):
        """Why the first device cannot be opened."""
        with pytest.raises(CommunicationError) as caught:
            await self.link.open(layout or self.model.layout, station or self.model.station, control=True)
        return str(caught.value)


async def cycles(session, count=5):
    """Lets the bus run, and returns the last input image."""
    return [await session.next_input() for _ in range(count)][-1]


async def until_lost(session):
    return await until(lambda: session.lost)
