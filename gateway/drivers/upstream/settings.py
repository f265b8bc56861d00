"""The settings of the `opcua` driver."""

import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from gateway.core.settings import NAME, Duration, RelativePath, Settings
from gateway.drivers.settings import DeviceSettings, Label, Limit

DEFAULT_PORT = 4840
_LIMIT_KEY = re.compile(r"setpoints|zone_\d+|.*[.*].*", re.IGNORECASE)
NODE_ID = re.compile(r"(?:ns=(?P<index>[0-9]{1,4});|nsu=(?P<uri>[^;]+);)?(?:i=(?P<number>[0-9]{1,9})|s=(?P<text>.+))")

Pattern = Annotated[str, Field(min_length=1, max_length=200)]


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_folder(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


class Folder(Settings):
    """A subtree of the server, which is mirrored as one device."""

    path: Annotated[str, Field(min_length=1, max_length=1000)]
    """Browse names with `/` between them, such as `Objects/PLC1`, or a NodeId, such as `ns=3;s=PLC1`."""
    include: Annotated[tuple[Pattern, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=200)] = ("*",)
    """The paths below it that are mirrored, such as `Dryer` or `*.Speed`. `*` is any text."""
    exclude: Annotated[tuple[Pattern, ...], BeforeValidator(_as_list), Field(max_length=200)] = ()
    """The paths below it that are left out, even if `include` matches them."""

    @field_validator("path")
    @classmethod
    def _usable_node_id(cls, path: str) -> str:
        if path.startswith(("ns=", "nsu=")) and not NODE_ID.fullmatch(path):
            raise ValueError("it is not a NodeId with a number or a text. Write it like ns=3;s=PLC1 or Objects/PLC1")
        return path


class UpstreamSettings(DeviceSettings):
    """One server, and what is mirrored of it."""

    endpoint: str
    """The upstream server, such as `opc.tcp://192.0.2.40:4840`."""
    devices: Annotated[tuple[str, ...], Field(min_length=1)] = ("HRD_*",)
    """The browse names under its DeviceSet that are mirrored. `*` is any text. With `folders`, the default is none."""
    folders: dict[str, Annotated[Folder, BeforeValidator(_as_folder)]] = Field(default_factory=dict)
    """Subtrees of any server, each by the name that it has in NodeIds: `{plc: Objects/PLC1}`."""
    names: dict[str, str] = Field(default_factory=dict)
    """By browse name, the name that a device has in NodeIds. Without one it is this entry's name, `_` and the browse
    name."""
    security: Literal["best", "none", "basic256sha256", "aes128-sha256-rsaoaep", "aes256-sha256-rsapss"] = "best"
    """The security policy. `best` is the strongest that the server offers, and never `none`."""
    security_mode: Literal["sign-and-encrypt", "sign"] = "sign-and-encrypt"
    """What the policy does to each message."""
    certificate: RelativePath | None = None
    """A certificate to show in place of the one that the gateway makes for itself."""
    private_key: RelativePath | None = None
    """The key of `certificate`."""
    user: Label | None = None
    """The user that the gateway logs in as. Without one it is anonymous."""
    password: SecretStr | None = None
    """The user's password."""
    allow_plain_password: bool = False
    """Sends the password even if the server offers no way to encrypt it."""
    publishing_interval: Annotated[Duration, Field(ge=0.01, le=60)] = 0.25
    """How often the server samples its values and sends the changes."""
    timeout: Annotated[Duration, Field(ge=0.1, le=60)] = 5.0
    """How long the server has to answer a request, and to show a written value."""
    items_per_request: Annotated[int, Field(ge=1, le=100)] = 100
    """The most nodes in one request. Lower it for a server that closes the connection instead of refusing a request."""
    forget_after: Duration = 600.0
    """How long a device that the running server no longer lists keeps its nodes, which are Bad."""
    serial_number: Label | None = None
    """Part of the browse name of the device that shows the connection. Without one it is the host and the port."""

    @property
    def address(self) -> str:
        return urlsplit(self.endpoint).netloc

    @property
    def device_patterns(self) -> tuple[str, ...]:
        if self.folders and "devices" not in self.model_fields_set:
            return ()
        return self.devices

    @field_validator("endpoint")
    @classmethod
    def _with_port(cls, text: str) -> str:
        try:
            parts = urlsplit(text)
            port = parts.port
        except ValueError:
            raise ValueError("it is not a valid address. Write it like opc.tcp://192.0.2.40:4840") from None
        if "@" in parts.netloc:
            raise ValueError("it holds a login, which would show in logs. Use `user` and `password`")
        if parts.scheme != "opc.tcp" or not parts.hostname or port == 0:
            raise ValueError("it is not an OPC UA address. Write it like opc.tcp://192.0.2.40:4840")
        return parts._replace(netloc=parts.netloc if port else f"{parts.netloc.rstrip(':')}:{DEFAULT_PORT}").geturl()

    @field_validator("names")
    @classmethod
    def _usable_names(cls, names: dict[str, str]) -> dict[str, str]:
        _check_names(list(names.values()))
        return names

    @field_validator("folders")
    @classmethod
    def _usable_folder_names(cls, folders: dict[str, Folder]) -> dict[str, Folder]:
        _check_names(list(folders))
        return folders

    @field_validator("limits")
    @classmethod
    def _usable_limits(cls, limits: dict[str, Limit]) -> dict[str, Limit]:
        """The points are not known before the server answers, so only the form of a key can be checked."""
        for key in limits:
            if not _LIMIT_KEY.fullmatch(key):
                raise ValueError(f"{key[:70]!r} can match nothing. Use `setpoints`, a zone such as `Zone_3`, or a path")
        return limits

    @model_validator(mode="after")
    def _whole_pairs(self) -> Self:
        if (self.user is None) != (self.password is None):
            raise ValueError("`user` and `password` go together. Give both, or neither")
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("`certificate` and `private_key` go together. Give both, or neither")
        _check_names([*self.names.values(), *self.folders])
        return self


def _check_names(names: list[str]) -> None:
    for name in names:
        if not NAME.fullmatch(name):
            raise ValueError(f"{name[:70]!r} cannot be a name. Use up to 64 letters, digits, _ and -")
    if len({name.lower() for name in names}) < len(names):
        raise ValueError("two devices have the same name. Rename one")
