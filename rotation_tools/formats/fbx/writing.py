"""The records that change when tracks and rotation orders are replaced."""

import itertools
from pathlib import Path

import numpy as np

from ...core.animation.track import Track
from ...core.arrays import Array
from ...core.edits.convert import converted_pose
from . import rotations
from .channels import Channels
from .graph import AXES, ROTATION, CurveNode, Graph, Model
from .tree import Record

_FIRST_NEW_IDENTIFIER = 1_000_001  # lower ones are kept for the format's own use


class Writer:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._replaced: dict[Record, Record] = {}
        self._curves: list[Record] = []
        self._connections: list[Record] = []
        self._identifiers = (each for each in itertools.count(_FIRST_NEW_IDENTIFIER) if each not in graph.identifiers)

    def set_order(self, model: Model, order: str) -> None:
        """The order holds for every value of the node's rotation: in each take, and outside them."""

        def converted(degrees: Array) -> list[float]:
            return np.degrees(converted_pose(np.radians(degrees), rotations.order(model), order)).tolist()

        new: dict[bytes, tuple[bytes, bytes, list[float]]] = {
            b"RotationOrder": (b"enum", b"", [rotations.ORDERS.index(order)])
        }
        if not rotations.is_active(model):
            new[b"RotationActive"] = (b"bool", b"", [1])
        if model.still_values(ROTATION).any():
            new[ROTATION] = (ROTATION, b"A", converted(model.still_values(ROTATION)))
        self._replaced[model.record] = model.properties.changed(new)
        for node in model.curve_nodes[ROTATION]:
            self._set_still_values(node, converted(model.still_values(ROTATION, node)))

    def _set_still_values(self, node: CurveNode, values: list[float]) -> None:
        new = {axis: (b"Number", b"A", [value]) for axis, value in zip(AXES, values, strict=True)}
        self._replaced[node.record] = node.properties.changed(new)

    def set_track(self, channels: Channels, source: Track, track: Track) -> None:
        node = channels.node
        if track.mode != source.mode and None in track.curves:
            self._set_still_values(node, np.degrees(track.values(track.key_times[:1])[:, 0]).tolist())
        for channel, (axis, old, new) in enumerate(zip(AXES, source.curves, track.curves, strict=True)):
            if new is None or new is old:
                continue
            if axis in node.curves and node.curves[axis].users == 1:
                self._replaced[node.curves[axis].record] = channels.record(channel, new, source, None)
                continue
            identifier = next(self._identifiers)
            self._curves.append(channels.record(channel, new, source, identifier))
            connection = Record.of(b"C", "SLLS", b"OP", identifier, node.identifier, axis)
            if axis in node.curves:  # its other users keep the curve as it is
                self._replaced[node.connections[axis]] = connection
            else:
                self._connections.append(connection)

    def write(self, path: Path) -> None:
        graph = self.graph
        for section, added in ((graph.objects, self._curves), (graph.connections, self._connections)):
            self._replaced[section] = section.with_children([*(section.children or ()), *added])
        for counted in (graph.tree.root.first(b"Definitions"), graph.definition(b"AnimationCurve")):
            if self._curves and counted and (count := counted.first(b"Count")):
                self._replaced[count] = Record.of(b"Count", "I", count.values(int)[0] + len(self._curves))
        graph.tree.write(path, self._replaced)
