"""The objects of an FBX file that bear on its nodes' motion, and the connections between them."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from .. import FileError, limits
from . import values
from .clock import Clock
from .properties import Properties
from .tree import Record, Tree

ROTATION, TRANSLATION, SCALING = b"Lcl Rotation", b"Lcl Translation", b"Lcl Scaling"
AXES = (b"d|X", b"d|Y", b"d|Z")


@dataclass(eq=False)
class FbxObject:
    """One of the file's objects."""

    identifier: int
    name: bytes
    kind: bytes  # such as LimbNode or Mesh
    record: Record
    template: Properties | None
    users: int = 0  # the properties that it animates

    @cached_property
    def properties(self) -> Properties:
        return Properties(self.record, self.template)


@dataclass(eq=False)
class Take(FbxObject):
    layers: list["Layer"] = field(default_factory=list)


@dataclass(eq=False)
class Layer(FbxObject):
    take: Take | None = None
    has_animated_weight: bool = False

    @property
    def is_blended(self) -> bool:
        return self.take is not None and len(self.take.layers) > 1

    @property
    def label(self) -> str:
        return (self.take.name if self.take else self.name).decode(errors="replace")


@dataclass(eq=False)
class CurveNode(FbxObject):
    """One property in one layer: a value for each axis, and a curve for some."""

    layers: list[Layer] = field(default_factory=list)
    curves: dict[bytes, FbxObject] = field(default_factory=dict)
    connections: dict[bytes, Record] = field(default_factory=dict)  # of those curves

    def keyed_curves(self) -> dict[bytes, FbxObject]:
        return {axis: curve for axis, curve in self.curves.items() if key_count(curve.record)}


@dataclass(eq=False)
class Model(FbxObject):
    parent: "Model | None" = None
    children: list["Model"] = field(default_factory=list)
    curve_nodes: dict[bytes, list[CurveNode]] = field(default_factory=lambda: defaultdict(list))

    @cached_property
    def animation(self) -> dict[bytes, dict[Layer, CurveNode]]:
        """For translation, rotation and scaling, the curve node in each layer that has one."""
        return {
            name: {layer: each for each in self.curve_nodes[name] for layer in each.layers if layer.take}
            for name in (TRANSLATION, ROTATION, SCALING)
        }

    def still_values(self, name: bytes, node: CurveNode | None = None) -> Array:
        """A property's three values where no curve moves them: in a layer's curve node, or outside any take."""
        own = self.properties.vector(name, float(name == SCALING))
        return own if node is None else np.array([*map(node.properties.number, AXES, own)], float)


_CLASSES = {
    b"Model": Model,
    b"AnimationStack": Take,
    b"AnimationLayer": Layer,
    b"AnimationCurveNode": CurveNode,
    b"AnimationCurve": FbxObject,
}


def key_count(curve: Record) -> int:
    times = curve.first(b"KeyTime")
    if times is None:
        return 0
    if (count := values.array_length(times.data)) is None:
        raise times.broken("there is no array")
    return count


class Graph:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.objects, self.connections = (self._section(name) for name in (b"Objects", b"Connections"))
        self.settings = Properties(tree.root.first(b"GlobalSettings"))
        self.clock = Clock.of(tree, self.settings)
        limits.check(len(self.objects.all(b"Model")), limits.MOST_NODES, "nodes")
        limits.check(sum(map(key_count, self.objects.all(b"AnimationCurve"))), limits.MOST_VALUES, "keys")
        self.identifiers: set[int] = {0}
        self.items = self._items()
        self.roots: list[Model] = []
        self._connect()
        self.takes = [each for each in self.items.values() if isinstance(each, Take)]
        self.models = self._parents_first()

    def _section(self, name: bytes) -> Record:
        if (found := self.tree.root.first(name)) is None:
            raise FileError(f"broken FBX file: it has no {name.decode()} section")
        return found

    def definition(self, name: bytes) -> Record | None:
        """Where the file counts its objects of one class, and gives their defaults."""
        definitions = self.tree.root.first(b"Definitions")
        listed = definitions.all(b"ObjectType") if definitions else ()
        return next((each for each in listed if each.values(bytes)[0] == name), None)

    def _items(self) -> dict[int, FbxObject]:
        definitions = {name: self.definition(name) for name in _CLASSES}
        templates = {name: each and Properties(each.first(b"PropertyTemplate")) for name, each in definitions.items()}
        items = {}
        for record in self.objects.children or ():
            self.identifiers.add(int.from_bytes(record.data[1:9], "little", signed=True))
            if record.name in _CLASSES:
                identifier, name, kind = record.values(int, bytes, bytes)[:3]
                name = name.partition(b"\x00\x01")[0]
                items[identifier] = _CLASSES[record.name](identifier, name, kind, record, templates[record.name])
        return items

    def _connect(self) -> None:
        weights = []
        for record in self.connections.all(b"C"):
            kind, first, second, *rest = record.values(bytes, object, object)
            if not (isinstance(first, int) and isinstance(second, int)):
                continue
            source, target = self.items.get(first), self.items.get(second)
            name = rest[0] if kind == b"OP" and rest and isinstance(rest[0], bytes) else None
            if source is not None and name is not None:
                source.users += 1
            match source, target:
                case Model() as child, Model() as parent if kind == b"OO":
                    if child.parent is not None:
                        child.parent.children.remove(child)
                    child.parent = parent
                    parent.children.append(child)
                case Model() as root, None if kind == b"OO" and second == 0:
                    self.roots.append(root)
                case Layer() as layer, Take() as take if layer.take is None:
                    layer.take = take
                    take.layers.append(layer)
                case CurveNode() as node, Layer() as layer if kind == b"OO":
                    node.layers.append(layer)
                case CurveNode() as node, Layer() as layer if name == b"Weight":
                    weights.append((node, layer))
                case CurveNode() as node, Model() as model if name is not None:
                    model.curve_nodes[name].append(node)
                case FbxObject() as curve, CurveNode() as node if name is not None and type(curve) is FbxObject:
                    node.curves[name], node.connections[name] = curve, record
        for node, layer in weights:
            layer.has_animated_weight = bool(node.keyed_curves())

    def _parents_first(self) -> list[Model]:
        models = [each for each in self.items.values() if isinstance(each, Model)]
        self.roots = [each for each in dict.fromkeys([*self.roots, *models]) if each.parent is None]
        found, waiting = [], [(root, 0) for root in reversed(self.roots)]
        while waiting:
            model, depth = waiting.pop()
            limits.check(depth, limits.DEEPEST, "levels of nodes")
            found.append(model)
            waiting += [(child, depth + 1) for child in reversed(model.children)]
        if len(found) < len(models):
            reached = set(found)
            raise next(each for each in models if each not in reached).record.broken("the node's parents form a ring")
        return found
