"""The top level of the configuration, and the checked result."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from gateway.config.audit import AuditSettings
from gateway.config.history import HistorySettings
from gateway.config.mqtt import MqttSettings
from gateway.config.server import ServerSettings
from gateway.config.web import WebSettings
from gateway.core.point import Description
from gateway.core.settings import RelativePath, Settings
from gateway.drivers.base import AnyDriver
from gateway.drivers.settings import DeviceSettings
from gateway.links.base import LinkSettings


class LogSettings(Settings):
    level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe messages that are logged."""
    format: Literal["text", "json"] = "text"
    """One line of text, or one JSON object, for each message."""


class ServiceSettings(Settings):
    server: ServerSettings = Field(default_factory=ServerSettings)
    """The OPC UA server."""
    web: WebSettings | None = Field(default_factory=WebSettings)
    """The web page, the HTTP API, health checks and metrics; `false` switches them off."""
    history: HistorySettings | None = Field(default_factory=HistorySettings)
    """The recording of values and alarms, for trends, exports and HistoryRead; `false` switches it off."""
    mqtt: MqttSettings | None = None
    """Publishes every change to an MQTT broker."""
    audit: AuditSettings = Field(default_factory=AuditSettings)
    """The log of writes, calls and logins."""
    log: LogSettings = Field(default_factory=LogSettings)
    """Messages on standard error."""
    state_dir: RelativePath = Field(default=Path("state"), validate_default=True)
    """Where saved state, certificates, users, audit log and history are kept."""

    @field_validator("web", "history", "mqtt", mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        word = str(value).lower()
        return None if word in ("false", "off", "no") else {} if word in ("true", "on", "yes") else value


@dataclass(frozen=True)
class DeviceConfig:
    name: str
    driver: type[AnyDriver]
    settings: DeviceSettings
    link: str | None
    description: Description  # the driver's, with the configured limits applied
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Config:
    path: Path
    service: ServiceSettings
    links: Mapping[str, LinkSettings]
    devices: Mapping[str, DeviceConfig]

    @property
    def warnings(self) -> list[str]:
        """What the user should know of, although the configuration is valid."""
        return [f"{name}: {warning}" for name, device in self.devices.items() for warning in device.warnings]
