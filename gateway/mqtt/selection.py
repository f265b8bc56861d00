"""Which variables are published, and with which deadband and least interval."""

import re
from typing import NamedTuple

from gateway.config.mqtt import ChangeFilter, MqttSettings
from gateway.core.patterns import matcher
from gateway.core.point import Kind, Point
from gateway.runtime.common import ACTIVE_ERRORS

DEVICE_STATE = "Communication.State"
# These change with every poll, and say nothing about the machine.
_RESTLESS = ("Communication.Polls", "Communication.ScanTime")
_NAMES_RESTLESS = re.compile("communication|polls|scantime", re.IGNORECASE)


class Thinning(NamedTuple):
    """Zero switches either off."""

    deadband: float = 0.0
    min_interval: float = 0.0


class Selection:
    """The patterns of the settings. They are matched against `<device>.<path>`."""

    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings
        self._included = matcher(settings.include or ["*"])
        self._asked_for = matcher(pattern for pattern in settings.include if _NAMES_RESTLESS.search(pattern))
        self._excluded = matcher(settings.exclude)
        self._overrides = [(matcher([pattern]), chosen) for pattern, chosen in settings.overrides.items()]

    def is_published(self, device: str, point: Point) -> bool:
        name = f"{device}.{point.path}"
        if self._excluded(name):
            return False
        if point.path in _RESTLESS:
            return bool(self._asked_for(name))
        return bool(self._included(name))

    def thinning(self, device: str, point: Point) -> Thinning:
        if point.path in (DEVICE_STATE, ACTIVE_ERRORS):
            return Thinning()
        deadband, min_interval = self._settings.deadband, self._settings.min_interval
        if override := self._override(f"{device}.{point.path}"):
            if "deadband" in override.model_fields_set:
                deadband = override.deadband
            if "min_interval" in override.model_fields_set:
                min_interval = override.min_interval
        # A setpoint, a state or a count has no noise, so its smallest step is news.
        if point.kind is not Kind.DOUBLE or point.array or point.writable:
            deadband = None
        return Thinning(deadband or 0.0, min_interval or 0.0)

    def _override(self, name: str) -> ChangeFilter | None:
        return next((chosen for matches, chosen in self._overrides if matches(name)), None)
