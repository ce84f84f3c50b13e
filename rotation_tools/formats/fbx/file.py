"""A binary FBX file. Each layer of each take is one action for every object that it moves."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.animation import modes
from ...core.animation.skeleton import Joint, Skeleton, scaling
from ...core.animation.track import Refusal, Track
from ...core.arrays import Array
from ...core.rotations.kernels.euler_orders import BLENDER_ORDERS
from ...tools.document import Target
from .. import Warn, limits
from ..file import AnimationFile, Node, Replacement
from . import joints, obstacles, rotations
from .channels import Channels
from .graph import ROTATION, SCALING, TRANSLATION, Graph, Layer, Model
from .layers import Freedom, freedoms
from .names import ImportedNames
from .tree import Tree
from .writing import Writer

_CENTIMETRE = 0.01  # in metres; FBX gives its unit in these


class FbxFile(AnimationFile):
    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__(path, warn)
        self.graph = Graph(Tree(limits.read_bytes(path)))
        self._names = ImportedNames(self.graph)
        self._layers = {name: layer for (_, layer), name in self._names.actions.items()}
        self.actions = list(self._layers)
        self.freedoms = {model: freedoms(model) for model in self.graph.models}
        self.nodes = [self._node(index, model) for index, model in enumerate(self.graph.models)]

    def _node(self, index: int, model: Model) -> Node:
        order = rotations.order(model)
        obstacle = rotations.why_order_stays(model, self.freedoms[model])
        pose = np.radians(model.still_values(ROTATION))
        possible = (order,) if obstacle else BLENDER_ORDERS
        is_turned, is_moved = (bool(self.channels(model, name)) for name in (ROTATION, TRANSLATION))
        return Node(index, *self._names.nodes[model], order, possible, pose, is_turned, obstacle, is_moved)

    def channels(self, model: Model, name: bytes) -> dict[Hashable, Channels]:
        """Those with keys, by the `origin` of their tracks."""
        found = (self._channels_in(layer, model, name) for layer in model.animation[name])
        return {each.layer.identifier: each for each in found if each is not None}

    def _channels_in(self, layer: Layer, model: Model, name: bytes) -> Channels | None:
        if (node := model.animation[name].get(layer)) is None:
            return None
        mode = {TRANSLATION: modes.LOCATION, SCALING: modes.SCALE}.get(name) or rotations.order(model)
        action = self._names.actions[self._names.nodes[model][0], layer]
        channels = Channels(model, name, layer, node, self.graph.clock, mode, action)
        return channels if any(channels.records) else None

    def tracks(self, node: Node, *, locations: bool = False) -> list[Track]:
        name = TRANSLATION if locations else ROTATION
        return [each.track() for each in self.channels(self.graph.models[node.index], name).values()]

    def _holders(self, node: Node, replacement: Replacement) -> list[tuple[Channels, Track, Track]]:
        model = self.graph.models[node.index]
        turned, moved = self.channels(model, ROTATION), self.channels(model, TRANSLATION)
        return [
            ((moved if source.mode == modes.LOCATION else turned)[source.origin], source, track)
            for source, track in replacement.tracks.items()
        ]

    def stored(self, node: Node, replacement: Replacement, tolerance: float) -> Replacement:
        tracks = {}
        for channels, source, track in self._holders(node, replacement):
            freedom = self.freedoms[channels.model].get(channels.layer, Freedom.ANYTHING)
            obstacles.check(channels, freedom, source, track)
            tracks[source] = channels.rounded(source, track)
        return Replacement(replacement.mode, tracks)

    def write(self, path: Path, replacements: Mapping[Node, Replacement]) -> None:
        writer = Writer(self.graph)
        for node, replacement in replacements.items():
            if replacement.mode != node.mode:
                writer.set_order(self.graph.models[node.index], replacement.mode)
            for channels, source, track in self._holders(node, replacement):
                writer.set_track(channels, source, track)
        writer.write(path)

    def take_of(self, action: str) -> Layer:
        return self._layers[action]

    @cached_property
    def _linkages(self) -> list[joints.Linkage]:
        models = self.graph.models
        return joints.linkages(models, {models[node.index] for node in self.nodes if node.bone})

    def skeleton(self, action: str, known: Mapping[Node, Target]) -> Skeleton:
        """Every node, as the action's layer moves it. Distances are metres."""
        graph, layer = self.graph, self.take_of(action)
        metres = scaling(np.full(3, _CENTIMETRE * graph.settings.number(b"UnitScaleFactor", 1.0)))
        places: dict[Model | None, int] = {model: index for index, model in enumerate(graph.models)}
        motions: dict[Model | None, joints.Transform] = {}
        found, caveats = [], ["distances leave the take's other layers out"] * layer.is_blended
        for linkage, node in zip(self._linkages, self.nodes, strict=True):
            model, target = linkage.model, known.get(node)
            parent = motions.get(model.parent)
            motions[model] = {name: self._motion(model, name, layer, target) for name in model.animation}
            factors = [metres] * (parent is None) + linkage.factors(motions[model], parent)
            if not joints.inherits_as_modelled(model, parent):
                caveats.append("distances take uneven or changing scale as plainly inherited")
            name = node.object if node.bone is None else f"{node.object} > {node.bone}"
            found.append(Joint(name, places.get(model.parent), factors, linkage.tips, target and target.report))
        return Skeleton(found, action, graph.clock.frames_per_second, list(dict.fromkeys(caveats)))

    def _motion(self, model: Model, name: bytes, layer: Layer, target: Target | None) -> Track | Array:
        read = {ROTATION: target.tracks, TRANSLATION: target.locations}.get(name, []) if target else []
        if own := next((track for track in read if track.origin == layer.identifier), None):
            return own
        if channels := self._channels_in(layer, model, name):
            with suppress(Refusal):  # its own target is skipped with the reason
                return channels.track() if (held := channels.held_values()) is None else held
        return model.still_values(name, model.animation[name].get(layer))
