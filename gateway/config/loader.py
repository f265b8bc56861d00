"""Loads and checks a configuration file, with no I/O to any device."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from gateway.config.binding import bind, known_keys
from gateway.config.limits import apply_limits, check_limits
from gateway.config.problems import ConfigError, Problem, Report, suggestion
from gateway.config.schema import Config, DeviceConfig, ServiceSettings
from gateway.core.errors import SettingError
from gateway.core.point import Point
from gateway.core.settings import NAME
from gateway.core.text import TextFileError, read_text
from gateway.core.yaml import KeyPath, YamlError, parse_yaml
from gateway.drivers.base import AnyDriver
from gateway.drivers.registry import DRIVERS, links_for
from gateway.links.base import LinkSettings
from gateway.links.registry import LINKS

T = TypeVar("T")

MAX_FILE_SIZE = 512 * 1024
MAX_ENTRIES = 1000  # links, and devices
MAX_POINTS = 500_000
MAX_PROBLEMS = 500  # aliases can repeat a mistake a hundred thousand times


def load(path: Path) -> Config:
    """Blocks. Raises ConfigError with every problem that it can find."""
    try:
        document = parse_yaml(read_text(path, MAX_FILE_SIZE))
    except (TextFileError, YamlError) as error:
        raise ConfigError([Problem(str(path), getattr(error, "line", 1), "", error.problem, error.remedy)]) from None
    report = Report(path, document)
    if not isinstance(document.data, dict):
        report.add((), "it holds no configuration", "Start from the file that `hrd-gateway init` writes")
        raise ConfigError(report.problems)
    for duplicate in document.duplicates:
        report.add(duplicate.path, duplicate.problem, duplicate.remedy, line=duplicate.line)
    top = known_keys(document.data, [*ServiceSettings.model_fields, "links", "devices"], (), report)
    link_entries = _entries(top.pop("links", None), "links", report)
    device_entries = _entries(top.pop("devices", None), "devices", report)
    service = bind(ServiceSettings, top, (), report)
    links = {name: _link(name, entry, report) for name, entry in link_entries.items()}
    devices = _devices(device_entries, links, report)
    sound_links = {name: link for name, link in links.items() if link is not None}
    _check_conflicts(sound_links, devices, report)
    _check_shared(sound_links, devices, report)
    if report.problems or service is None:
        problems = sorted(report.problems[:MAX_PROBLEMS], key=lambda p: (p.file != str(path), p.file, p.line))
        if len(problems) == MAX_PROBLEMS:
            ending = f"the check ends here, after {MAX_PROBLEMS} errors"
            problems.append(problems[-1]._replace(key="", problem=ending, remedy="Correct them first"))
        raise ConfigError(problems)
    return Config(path, service, sound_links, devices)


@contextmanager
def _reporting(path: KeyPath, report: Report) -> Iterator[None]:
    try:
        yield
    except* SettingError as group:
        for error in group.exceptions:
            assert isinstance(error, SettingError)
            where = (*path, *filter(None, error.key.split(".", 1 if error.key.startswith("limits.") else -1)))
            report.add(where, error.problem, error.remedy, file=error.file, line=error.line)


def _entries(section: Any, title: str, report: Report) -> dict[str, Any]:
    if section is None:
        return {}
    if not isinstance(section, dict):
        report.add((title,), "it must be a mapping of names", "Write `name: {...}` for each, without a dash")
        return {}
    if len(section) > MAX_ENTRIES:
        report.add((title,), f"there are more than {MAX_ENTRIES}", "Spread them over several gateways")
        return {}
    seen = set()
    for name in section:
        if not NAME.fullmatch(name):
            report.add((title, name), "this cannot be a name", "Use up to 64 letters, digits, _ and -")
        elif name.lower() in seen:
            report.add((title, name), "another name differs from it only in letter case", "Rename one")
        seen.add(name.lower())
    return section


def _chosen(entry: Any, key: str, registry: Mapping[str, T], path: KeyPath, report: Report) -> tuple[T, Any] | None:
    """The implementation that the entry names under `key`, and the entry with that name in its proper case."""
    if len(report.problems) >= MAX_PROBLEMS:
        return None
    if not isinstance(entry, dict):
        report.add(path, "it must be a mapping", f"Write it like {{{key}: ..., ...}}")
        return None
    typed_key = next((typed for typed in entry if typed.lower() == key), key)
    name = str(entry.get(typed_key) or "").strip().lower()
    if name not in registry:
        report.add((*path, key), f"{name[:60]!r} is unknown" if name else "it is missing", suggestion(name, registry))
        return None
    try:
        return registry[name], entry | {typed_key: name}
    except (ImportError, AttributeError) as error:
        report.add((*path, key), f"{name} cannot be loaded: {error}", "Install the package that brings it again")
        return None


def _link(name: str, entry: Any, report: Report) -> LinkSettings | None:
    path = ("links", name)
    if chosen := _chosen(entry, "type", LINKS, path, report):
        link_class, entry = chosen
        if settings := bind(link_class.settings_model, entry, path, report):
            with _reporting(path, report):
                link_class.check(settings)
            return settings
    return None


def _devices(
    entries: dict[str, Any], links: Mapping[str, LinkSettings | None], report: Report
) -> dict[str, DeviceConfig]:
    devices = {}
    points = 0
    latest_points: dict[str, Point] = {}
    for name, entry in entries.items():
        if chosen := _chosen(entry, "driver", DRIVERS, ("devices", name), report):
            with _reporting(("devices", name), report):
                if device := _device(name, *chosen, links, report):
                    devices[name] = _sharing_points(device, latest_points)
                    points += len(device.description.points)
        if points > MAX_POINTS:
            report.add(("devices", name), f"the plant passes {MAX_POINTS} points", "Spread it over several gateways")
            break
    return devices


def _sharing_points(device: DeviceConfig, latest: dict[str, Point]) -> DeviceConfig:
    """A plant has many devices of one kind, and a copy of the points for each would take a tenth of its memory."""
    points = []
    for point in device.description.points:
        if latest.get(point.path) != point:
            latest[point.path] = point
        points.append(latest[point.path])
    return replace(device, description=replace(device.description, points=tuple(points)))


def _device(
    name: str, driver: type[AnyDriver], entry: Any, links: Mapping[str, LinkSettings | None], report: Report
) -> DeviceConfig | None:
    path = ("devices", name)
    settings = bind(driver.settings_model, entry, path, report)
    if settings is None:
        return None
    if driver.facts.always_commands and settings.access == "monitor":
        problem = (
            f"{settings.driver} cannot `monitor`, which is the default: {driver.facts.always_commands.rstrip('.')}"
        )
        report.add((*path, "access"), problem, "Set `access: control` if the gateway is to be this device's master")
    link_name = link = None
    if driver.link_class is not None:
        typed: str = getattr(settings, "link", "")
        link_name = next((known for known in links if known.lower() == typed.lower()), None)
        if link_name is None:
            remedy = suggestion(typed, links) if links else "Add it under `links`"
            raise SettingError("link", f"there is no link {typed!r}", remedy)
        if (link := links[link_name]) is None:
            return None
        if not issubclass(LINKS[link.type], driver.link_class):
            fitting = ", ".join(links_for(driver))
            raise SettingError(
                "link", f"{settings.driver} does not run on a {link.type} link", f"Use one of: {fitting}"
            )
    description = driver.describe(settings, link)
    if link is not None:  # a driver without a link finds its devices, and so their points, at run time
        check_limits(description, settings.limits)
    warnings = tuple(driver.warnings(settings, link))
    return DeviceConfig(name, driver, settings, link_name, apply_limits(description, settings.limits), warnings)


def _check_conflicts(links: Mapping[str, LinkSettings], devices: Mapping[str, DeviceConfig], report: Report) -> None:
    holders: dict[object, str] = {}
    for name, link in links.items():
        if (resource := link.resource()) and (other := holders.setdefault(("link", resource), name)) != name:
            report.add(("links", name), f"the link {other} also uses {resource}", "Put their devices on one link")
    for name, device in devices.items():
        browse_name = device.description.browse_name
        if (other := holders.setdefault(("device", browse_name), name)) != name:
            report.add(("devices", name, "serial_number"), f"{other} is also {browse_name}", "Give each its own number")
        for claim in device.driver.claims(device.settings):
            if (other := holders.setdefault(("claim", device.link, claim), name)) != name:
                problem = f"{other} also has {claim} on the link {device.link}"
                report.add(("devices", name, "address"), problem, "Give each device its own address")
                break


def _check_shared(links: Mapping[str, LinkSettings], devices: Mapping[str, DeviceConfig], report: Report) -> None:
    firsts: dict[object, tuple[str, object]] = {}
    for name, device in devices.items():
        for part, key, value in device.driver.shares(device.settings, links[device.link]) if device.link else ():
            other, agreed = firsts.setdefault((device.link, part, key), (name, value))
            if value != agreed:
                problem = f"it is {value}, and {other}, also behind {part}, has {agreed}"
                report.add(("devices", name, key), problem, "Give both the same")
                break
