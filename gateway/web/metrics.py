"""The Prometheus metrics: the health of the gateway, its links and its devices. Process values are OPC UA's."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Mapping

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from gateway import __version__
from gateway.core.tasks import next_beat
from gateway.runtime.common import ACTIVE_ERRORS, HIGHEST_SEVERITY, State
from gateway.web.backend import Backend
from gateway.web.views import communication

_LAG_BUCKETS = (0.001, 0.002, 0.005, 0.01, 0.015, 0.025, 0.05, 0.1, 0.25, 1.0)
_DEVICE_COUNTERS = {
    "polls": "Polls that were answered",
    "missed_polls": "Polls and probes that failed",
    "overruns": "Polls that took longer than the poll period",
    "writes": "Writes and calls that the device confirmed",
    "failed_writes": "Writes and calls that were queued and not confirmed",
}
_LINK_COUNTERS = {
    "connects": "Times that the link was opened",
    "requests": "Transactions, or cycles of a process image",
    "timeouts": "Requests without an answer",
    "bad_frames": "Frames that failed their check",
    "retries": "Requests that were repeated",
}
_MQTT_FIGURES: tuple[tuple[str, type[CounterMetricFamily | GaugeMetricFamily], str, str], ...] = (
    ("connected", GaugeMetricFamily, "connected", "1 while the broker is connected"),
    ("buffered_values", GaugeMetricFamily, "buffered_values", "Values that wait for the broker"),
    ("buffer_bytes", GaugeMetricFamily, "buffer_bytes", "The size of the waiting values"),
    ("buffer_limit", GaugeMetricFamily, "buffer_limit_bytes", "The size at which values are dropped"),
    ("connects", CounterMetricFamily, "connects", "Times that the broker was connected"),
    ("sent_values", CounterMetricFamily, "sent_values", "Values that were sent"),
    ("dropped_values", CounterMetricFamily, "dropped_values", "Values that were dropped"),
)


def _family(
    kind: type[CounterMetricFamily | GaugeMetricFamily], name: str, text: str, values: Mapping[str, float | None]
) -> Metric:
    family = kind(f"hrd_{name}", text, labels=[name.partition("_")[0]])
    for label, value in values.items():
        if value is not None:
            family.add_metric([label], value)
    return family


class _Snapshot:
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = list(families)

    def collect(self) -> list[Metric]:
        return self._families


class Metrics:
    """Gathers the figures anew for each scrape."""

    def __init__(self, backend: Backend) -> None:
        self._plant = backend.plant
        self._server_figures = backend.server_figures
        self._mqtt_status = backend.mqtt_status
        self._process = CollectorRegistry()
        ProcessCollector(registry=self._process)
        self._lag = Histogram(
            "hrd_loop_lag_seconds", "How late the event loop ran a timer", buckets=_LAG_BUCKETS, registry=self._process
        )

    async def measure_lag_forever(self) -> None:
        while True:
            due = await next_beat()
            self._lag.observe(max(0.0, time.monotonic() - due))

    async def render(self) -> bytes:
        snapshot = _Snapshot(self._collect())
        return await asyncio.to_thread(lambda: generate_latest(snapshot) + generate_latest(self._process))

    def _collect(self) -> Iterator[Metric]:
        build = GaugeMetricFamily("hrd_build_info", "The gateway's version", labels=["version"])
        build.add_metric([__version__], 1)
        yield build
        yield GaugeMetricFamily("hrd_tasks", "Tasks in the event loop", len(asyncio.all_tasks()))
        for name, figure in self._server_figures().items():
            kind = CounterMetricFamily if name == "notifications" else GaugeMetricFamily
            yield kind(f"hrd_opcua_{name}", f"OPC UA {name.replace('_', ' ')}", figure)
        if mqtt := self._mqtt_status():
            for key, kind, name, text in _MQTT_FIGURES:
                yield kind(f"hrd_mqtt_{name}", text, mqtt[key])
        yield from self._devices()
        links = {name: link.health for name, link in self._plant.links.items()}
        connected = {name: health.connected for name, health in links.items()}
        yield _family(GaugeMetricFamily, "link_up", "1 while the link is open", connected)
        for counter, text in _LINK_COUNTERS.items():
            counts = {name: getattr(health, counter) for name, health in links.items()}
            yield _family(CounterMetricFamily, f"link_{counter}", text, counts)

    def _devices(self) -> Iterator[Metric]:
        devices = self._plant.devices
        counters = {name: communication(device) for name, device in devices.items()}
        for counter, text in _DEVICE_COUNTERS.items():
            yield _family(CounterMetricFamily, f"device_{counter}", text, {n: c[counter] for n, c in counters.items()})
        errors = {name: device.cells[ACTIVE_ERRORS].value for name, device in devices.items()}
        gauges: dict[tuple[str, str], dict[str, float | None]] = {
            ("up", "1 while the device answers"): {n: d.state is State.Online for n, d in devices.items()},
            ("scan_seconds", "How long the latest poll took"): {
                n: c["scan_time_ms"] and c["scan_time_ms"] / 1000 for n, c in counters.items()
            },
            ("alarms", "Entries in ActiveErrors"): {n: None if e is None else len(e) for n, e in errors.items()},
            ("alarm_severity", "The highest active severity"): {
                n: d.cells[HIGHEST_SEVERITY].value for n, d in devices.items()
            },
        }
        for (name, text), values in gauges.items():
            yield _family(GaugeMetricFamily, f"device_{name}", text, values)
