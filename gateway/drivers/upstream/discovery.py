"""Browses an upstream server's devices and folders, and describes each one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua
from asyncua.ua.uaprotocol_auto import Argument  # what is decoded; `ua.Argument` is a subclass of it

from gateway.core.errors import RefusedError
from gateway.core.point import Command, Description, DeviceType, Kind, Point, Refresh
from gateway.core.units import Unit
from gateway.drivers.upstream.folders import ROOT, Selection
from gateway.drivers.upstream.properties import all_of, choices_in, range_in, unit_in
from gateway.drivers.upstream.session import Session, value_of
from gateway.drivers.upstream.values import DI, OWN_INDEXES, make_node_id, plain, text_of

MAX_DEVICES = 500
MAX_NODES = 100_000  # of one device
MAX_DEPTH = 12
DEVICE_SET = 5001

ACTIVE_ERRORS = "Operation.ActiveErrors"
# The runtime makes these itself, from what this gateway sees. An upstream Moulds.Load would bypass our `limits`.
_OURS = re.compile(
    r"Communication|Moulds|Operation\.(SessionNameFor|Set)?ReactionOnDisconnect"
    r"|(Operation|Zones\.Zone_[^.]+)\.HighestActiveAlarmSeverity"
)
# The server makes these from a point's unit, range and choices, and from a command's arguments.
_DESCRIBING = ("EngineeringUnits", "EURange", "EnumValues", "EnumStrings", "InputArguments", "OutputArguments")
_STOP = re.compile(r"(.*\.)?(Quick|Coast)?Stop(All)?(Pumps)?")
_ROOT_NAME = re.compile(r"(HRD|Drive|Device)_(.+)_([^_]+)")
# The settings of the upstream server's history say nothing about ours, and would make a device four times as large.
_NOT_PARTS = tuple(
    map(make_node_id, (ua.ObjectIds.HasEventSource, ua.ObjectIds.HasNotifier, ua.ObjectIds.HasHistoricalConfiguration))
)
_SERVER = make_node_id(ua.ObjectIds.Server)
_OPEN_RANKS = (ua.ValueRank.Any, ua.ValueRank.ScalarOrOneDimension, ua.ValueRank.OneOrMoreDimensions)
_PROPERTY = make_node_id(ua.ObjectIds.PropertyType)

_T = ua.VariantType
_BUILT_IN = {
    _T.Boolean: Kind.BOOL,
    _T.SByte: Kind.INT8,
    _T.Byte: Kind.UINT8,
    _T.Int16: Kind.INT16,
    _T.UInt16: Kind.UINT16,
    _T.Int32: Kind.INT32,
    _T.UInt32: Kind.UINT32,
    _T.Int64: Kind.INT64,
    _T.UInt64: Kind.UINT64,
    _T.Float: Kind.DOUBLE,
    _T.Double: Kind.DOUBLE,
    _T.String: Kind.STRING,
    _T.LocalizedText: Kind.STRING,
    _T.DateTime: Kind.DATETIME,
    _T.ByteString: Kind.BYTES,
}
_KINDS = {make_node_id(wire.value): (kind, wire) for wire, kind in _BUILT_IN.items()} | {
    make_node_id(ua.ObjectIds.Enumeration): (Kind.INT32, _T.Int32),
    make_node_id(ua.ObjectIds.TimeZoneDataType): (Kind.TIME_ZONE, _T.ExtensionObject),
}
_OTHER = (Kind.VARIANT, _T.Variant)


class TooLargeError(RefusedError):
    """One device cannot be mirrored. The server's others can."""


@dataclass(frozen=True, slots=True)
class Method:
    """Where a command is called."""

    owner: ua.NodeId
    node: ua.NodeId
    input_types: tuple[ua.VariantType, ...]


@dataclass(frozen=True)
class Blueprint:
    """A device's description, and where its points are in one session."""

    description: Description
    namespaces: tuple[str, ...]
    variables: dict[str, tuple[ua.NodeId, ua.VariantType]]
    methods: dict[str, Method]
    paths: dict[ua.NodeId, str]  # of every node, for the SourceNodes of ActiveErrors
    errors: ua.NodeId | None
    versions: tuple[ua.NodeId, ...]  # the NodeVersion properties, which change when nodes come or go
    top: frozenset[ua.NodeId] = frozenset()  # the nodes right below a folder
    units: dict[Unit, ua.NodeId] = field(default_factory=dict)  # For each unit, one property that names it.


@dataclass
class _Node:
    path: str
    reference: ua.ReferenceDescription
    parent: "_Node | None"
    properties: dict[str, Any] = field(default_factory=dict)
    property_ids: dict[str, ua.NodeId] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.id = plain(self.reference.NodeId)


class Explorer:
    """Makes blueprints. It remembers the types that it has browsed."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._supertypes: dict[ua.NodeId, ua.NodeId | None] = {}

    async def devices(self) -> dict[str, ua.ReferenceDescription]:
        """What is under the DeviceSet, by browse name."""
        if DI not in self._session.namespaces:
            return {}
        (children,) = await self._session.browse([make_node_id(DEVICE_SET, self._session.namespaces.index(DI))])
        objects = [child for child in _parts(children) if child.NodeClass == ua.NodeClass.Object]
        return {text_of(child.BrowseName.Name): child for child in objects if child.BrowseName.Name != "DeviceFeatures"}

    async def is_unchanged(self, blueprint: Blueprint, reference: ua.ReferenceDescription) -> bool:
        """Whether the server still has the same units, and the same zones or nodes right below a folder."""
        root = plain(reference.NodeId)
        if root not in blueprint.paths:
            return False
        properties = await self._session.read(list(blueprint.units.values()))
        if [unit_in(value_of(data)) for data in properties] != list(blueprint.units):
            return False
        if blueprint.paths[root] == ROOT:
            return await self._top(root) == blueprint.top
        containers = [node for node, path in blueprint.paths.items() if path == "Zones"]
        return all(
            {plain(child.NodeId) for child in _parts(children) if child.BrowseName.Name.startswith("Zone_")}
            == {node for node, path in blueprint.paths.items() if re.fullmatch(r"Zones\.Zone_[^.]*", path)}
            for children in await self._session.browse(containers)
        )

    async def explore(self, reference: ua.ReferenceDescription) -> Blueprint:
        """Raises TooLargeError."""
        root = _Node("", reference, None)
        nodes, paths = await self._walk(root)
        special = {node.path: node.id for node in nodes if node.path == ACTIVE_ERRORS or _is_version(node)}
        nodes = [node for node in nodes if node.path not in special]
        variables = [node for node in nodes if node.reference.NodeClass == ua.NodeClass.Variable]
        points = await self._points(variables)
        methods = [await self._method(node) for node in nodes if node.reference.NodeClass == ua.NodeClass.Method]
        types = await self._type_names([root, *(n for n in nodes if n.reference.NodeClass == ua.NodeClass.Object)])
        identity = await self._identity(variables)
        browse_name = text_of(reference.BrowseName.Name)
        device_type, manufacturer, serial_number = _identify(browse_name, types.pop("", ""), identity)
        return Blueprint(
            Description(
                device_type,
                manufacturer,
                identity.get("Model", ""),
                serial_number,
                tuple(point for point, _ in points),
                tuple(command for command, _ in methods),
                types,
            ),
            tuple(self._session.namespaces),
            {node.path: (node.id, wire) for node, (_, wire) in zip(variables, points, strict=True)},
            {command.path: method for command, method in methods},
            paths,
            special.pop(ACTIVE_ERRORS, None),
            tuple(special.values()),
            units=_unit_properties(variables),
        )

    async def explore_folder(self, reference: ua.ReferenceDescription, selection: Selection, serial: str) -> Blueprint:
        """Raises TooLargeError."""
        root = _Node(ROOT, reference, None)
        top = await self._top(root.id)
        found, paths = await self._walk(root, selection)
        nodes = [node for node in found if selection.takes(node.path) and not _is_version(node)]
        variables = [node for node in nodes if node.reference.NodeClass == ua.NodeClass.Variable]
        points = await self._points(variables, ranks_from_values=True)
        methods = [await self._method(node) for node in nodes if node.reference.NodeClass == ua.NodeClass.Method]
        commands = tuple(command for command, _ in methods)
        return Blueprint(
            Description(DeviceType.GENERIC, "OPC-UA", "Folder", serial, tuple(point for point, _ in points), commands),
            tuple(self._session.namespaces),
            {node.path: (node.id, wire) for node, (_, wire) in zip(variables, points, strict=True)},
            {command.path: method for command, method in methods},
            paths,
            None,
            tuple(node.id for node in found if _is_version(node)),
            top,
            _unit_properties(variables),
        )

    async def _top(self, root: ua.NodeId) -> frozenset[ua.NodeId]:
        (children,) = await self._session.browse([root])
        return frozenset(plain(child.NodeId) for child in _parts(children))

    async def _walk(self, root: _Node, selection: Selection | None = None) -> tuple[list[_Node], dict[ua.NodeId, str]]:
        """The nodes in an order that does not depend on the server's, each with its describing properties."""
        nodes: list[_Node] = []
        paths = {root.id: root.path}
        described: list[tuple[_Node, str, ua.NodeId]] = []
        level = [root]
        for _ in range(MAX_DEPTH):
            parents, level = [node for node in level if plain(node.reference.TypeDefinition) != _PROPERTY], []
            for parent, children in zip(parents, await self._session.browse([p.id for p in parents]), strict=True):
                taken: set[str] = set()
                for child in _parts(children):
                    name, node_id = text_of(child.BrowseName.Name), plain(child.NodeId)
                    if parent.reference.NodeClass != ua.NodeClass.Object and name in (*_DESCRIBING, "ValueAsText"):
                        described.append((parent, name, node_id))
                        paths.setdefault(node_id, parent.path)
                        continue
                    node = _Node(f"{parent.path}.{_free_name(name, taken)}".lstrip("."), child, parent)
                    if selection and (node_id == _SERVER or not selection.browses(node.path)):
                        continue
                    # Instances of a type may share one method; any other node that comes twice is a loop or an alias.
                    is_new = node_id not in paths or child.NodeClass == ua.NodeClass.Method
                    if is_new and not _OURS.fullmatch(node.path) and not await self._is_condition(child):
                        paths.setdefault(node_id, node.path)
                        level.append(node)
                if len(paths) + len(level) > MAX_NODES:
                    raise TooLargeError(f"it has more than {MAX_NODES} nodes")
            nodes += level
        described = [entry for entry in described if entry[1] in _DESCRIBING]
        results = await self._session.read([node_id for _, _, node_id in described])
        for (node, name, node_id), data in zip(described, results, strict=True):
            node.properties[name], node.property_ids[name] = value_of(data), node_id
        return sorted(nodes, key=lambda node: _natural(node.path)), paths

    async def _points(
        self, variables: Sequence[_Node], *, ranks_from_values: bool = False
    ) -> list[tuple[Point, ua.VariantType]]:
        ids = [node.id for node in variables]
        attributes = ua.AttributeIds
        wanted = (attributes.DataType, attributes.ValueRank, attributes.AccessLevel, attributes.Description)
        columns = [list(map(value_of, await self._session.read(ids, attribute))) for attribute in wanted]
        if ranks_from_values:
            columns[1] = await self._actual_ranks(ids, columns[1])
        points = []
        for node, data_type, rank, access, text in zip(variables, *columns, strict=True):
            kind, wire = await self._kind(data_type, rank)
            is_number = kind is Kind.DOUBLE or "int" in kind.value
            point = Point(
                node.path,
                kind,
                Refresh.CONNECTION,
                writable=isinstance(access, int) and bool(access & ua.AccessLevel.CurrentWrite.mask),
                unit=unit_in(node.properties.get("EngineeringUnits")) if is_number else None,
                range=range_in(node.properties.get("EURange")) if is_number else None,
                choices=choices_in(node.properties) if is_number and kind is not Kind.DOUBLE else None,
                array=rank == ua.ValueRank.OneDimension and kind is not Kind.VARIANT,
                description=text_of(text),
            )
            points.append((point, wire))
        return points

    async def _actual_ranks(self, nodes: list[ua.NodeId], stated: list[Any]) -> list[Any]:
        """Many servers leave ValueRank open. A number that passed as a Variant would escape `limits`."""
        ranks = list(stated)
        unknown = [index for index, rank in enumerate(stated) if rank in _OPEN_RANKS]
        for index, data in zip(unknown, await self._session.read([nodes[index] for index in unknown]), strict=True):
            value = value_of(data)
            if not isinstance(value, list):
                if stated[index] != ua.ValueRank.OneOrMoreDimensions or value is not None:
                    ranks[index] = ua.ValueRank.Scalar
            elif not value or not isinstance(value[0], list):
                ranks[index] = ua.ValueRank.OneDimension
        return ranks

    async def _method(self, node: _Node) -> tuple[Command, Method]:
        inputs = await self._arguments(node.properties.get("InputArguments"))
        outputs = await self._arguments(node.properties.get("OutputArguments"))
        command = Command(
            node.path,
            tuple(point for point, _ in inputs),
            tuple(point for point, _ in outputs),
            urgent=_STOP.fullmatch(node.path) is not None,
        )
        assert node.parent is not None
        return command, Method(node.parent.id, node.id, tuple(wire for _, wire in inputs))

    async def _arguments(self, declared: Any) -> list[tuple[Point, ua.VariantType]]:
        arguments = []
        for argument in all_of(declared, Argument):
            kind, wire = await self._kind(argument.DataType, argument.ValueRank)
            array = argument.ValueRank == ua.ValueRank.OneDimension and kind is not Kind.VARIANT
            point = Point(text_of(argument.Name), kind, array=array, description=text_of(argument.Description))
            arguments.append((point, wire))
        return arguments

    async def _identity(self, variables: Iterable[_Node]) -> dict[str, str]:
        wanted = {f"Identification.{name}": name for name in ("Model", "SerialNumber")}
        nodes = [node for node in variables if node.path in wanted]
        values = await self._session.read([node.id for node in nodes])
        return {wanted[node.path]: text_of(value_of(data)) for node, data in zip(nodes, values, strict=True)}

    async def _type_names(self, objects: Sequence[_Node]) -> dict[str, str]:
        """For each object its type, or else the nearest supertype, that the gateway has too."""
        namespaces = dict(enumerate(self._session.namespaces))
        known: dict[str, ua.NodeId] = {}
        for node in objects:
            for candidate in await self._lineage(node.reference.TypeDefinition):
                if OWN_INDEXES.get(namespaces.get(candidate.NamespaceIndex, "")):
                    known[node.path] = candidate
                    break
        types = list(set(known.values()))
        names = dict(
            zip(types, map(value_of, await self._session.read(types, ua.AttributeIds.BrowseName)), strict=True)
        )
        return {path: names[node].Name for path, node in known.items() if isinstance(names[node], ua.QualifiedName)}

    async def _kind(self, data_type: Any, rank: Any) -> tuple[Kind, ua.VariantType]:
        if not isinstance(data_type, ua.NodeId) or rank not in (ua.ValueRank.Scalar, ua.ValueRank.OneDimension):
            return _OTHER
        if data_type in _KINDS:
            return _KINDS[data_type]
        return next((_KINDS[node] for node in await self._lineage(data_type) if node in _KINDS), _OTHER)

    async def _is_condition(self, child: ua.ReferenceDescription) -> bool:
        """The gateway raises its own conditions from ActiveErrors."""
        is_object = child.NodeClass == ua.NodeClass.Object
        return is_object and make_node_id(ua.ObjectIds.BaseEventType) in await self._lineage(child.TypeDefinition)

    async def _lineage(self, start: ua.NodeId) -> list[ua.NodeId]:
        """A type and its supertypes."""
        lineage: list[ua.NodeId] = []
        node: ua.NodeId | None = plain(start)
        while node is not None and not node.is_null() and len(lineage) < 2 * MAX_DEPTH:
            lineage.append(node)
            if node not in self._supertypes:
                (parents,) = await self._session.browse([node], ua.ObjectIds.HasSubtype, inverse=True)
                self._supertypes[node] = plain(parents[0].NodeId) if parents else None
            node = self._supertypes[node]
        return lineage


def _parts(children: Iterable[ua.ReferenceDescription]) -> list[ua.ReferenceDescription]:
    classes = (ua.NodeClass.Object, ua.NodeClass.Variable, ua.NodeClass.Method)
    parts = {
        plain(child.NodeId): child
        for child in children
        if child.NodeClass in classes
        and child.ReferenceTypeId not in _NOT_PARTS
        and not getattr(child.NodeId, "ServerIndex", 0)
        and child.BrowseName.Name
        and not child.BrowseName.Name.endswith(">")  # a placeholder of the type, such as Zone_<Nr>
    }
    return list(parts.values())


def _is_version(node: _Node) -> bool:
    return bool(node.reference.BrowseName == ua.QualifiedName("NodeVersion", 0))


def _free_name(name: str, taken: set[str]) -> str:
    """A path has no namespaces, and dots only between its names."""
    name = name[:100].replace(".", "_")
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _natural(path: str) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path))]


def _identify(browse_name: str, type_name: str, identity: dict[str, str]) -> tuple[DeviceType, str, str]:
    """The type, manufacturer and serial number that give the device its upstream browse name again."""
    known = next((kind for kind in DeviceType if kind.value == type_name), None)
    if not (match := _ROOT_NAME.fullmatch(browse_name)):
        return known or DeviceType.GENERIC, "OPC-UA", browse_name
    prefix, manufacturer, serial_number = match.groups()
    rest, stated = f"{manufacturer}_{serial_number}", identity.get("SerialNumber", "")
    if stated and rest.endswith(f"_{stated}"):
        manufacturer, serial_number = rest.removesuffix(f"_{stated}"), stated
    by_prefix = {"HRD": DeviceType.HOT_RUNNER, "Drive": DeviceType.DRIVE, "Device": DeviceType.GENERIC}[prefix]
    return known or by_prefix, manufacturer, serial_number


def _unit_properties(variables: Iterable[_Node]) -> dict[Unit, ua.NodeId]:
    """A panel changes from °F to °C for all variables at once, so one of them is enough to show it."""
    units = ((unit_in(node.properties.get("EngineeringUnits")), node) for node in variables)
    return {unit: node.property_ids["EngineeringUnits"] for unit, node in units if unit}
