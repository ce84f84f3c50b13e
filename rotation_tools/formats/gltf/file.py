"""A glTF file as tracks. Writing replaces single accessors, so all else stays, understood or not."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ...core.animation import modes, skeleton
from ...core.animation.track import Refusal, Track
from ...core.arrays import Array
from ...tools.document import Target
from .. import Warn, ignore_warning, limits
from ..file import AnimationFile, Node, Replacement
from ..names import Names
from . import accessors, channels, tree
from .channels import Channel, Clock
from .container import Container, inside, is_embedded
from .entries import Entry
from .repacking import Repacking


class GltfFile(AnimationFile):
    """Frames count from time 0, at the rate that the keys are spaced at unless one is given."""

    def __init__(self, path: Path, warn: Warn, frames_per_second: float | None = None) -> None:
        super().__init__(path, warn)
        self._container = Container(path, warn)
        self._root = root = self._container.root
        self.root: dict[str, Any] = root.data
        names = Names()
        self.actions = [
            names.give(each.text("name", "") or f"Anim_{i}") for i, each in enumerate(root.items("animations"))
        ]
        self._places = tree.places(root)
        self._channels: dict[tuple[int, str], list[Channel]] = defaultdict(list)
        found = list(channels.channels(root))
        for channel in found:
            self._channels[channel.node, channel.mode].append(channel)
        self._clocks = self._read_clocks(found, frames_per_second)
        self.nodes = [self._node(index, place) for index, place in enumerate(self._places)]
        self._transforms: dict[Node, dict[str, Array]] = {}

    def _read_clocks(self, found: list[Channel], rate: float | None) -> dict[int, Clock]:
        uses = Counter(channel.input for channel in found)
        inputs = {index: self._root.item("accessors", index) for index in uses}
        for entry in inputs.values():
            limits.check(entry.whole("count"), limits.MOST_FRAMES, f"keys in {entry.place}")
        keys = sum(inputs[index].whole("count") * count for index, count in uses.items())
        limits.check(4 * keys, limits.MOST_VALUES, "values")
        seconds = {index: accessors.read(self._container, entry, 1)[:, 0] for index, entry in inputs.items()}
        for index, times in seconds.items():
            stalls = np.diff(times) < 0
            stalls[1:] |= times[2:] <= times[:-2]  # two keys at one time are a cut, which some programs write
            if stalls.any():
                raise inputs[index].broken("", f"holds times that do not increase, at key {stalls.argmax() + 1:,}")
        self.frames_per_second = rate = rate or channels.frame_rate(list(seconds.values()), list(uses.values()))
        for index, times in seconds.items():
            limits.check(int(np.abs(times[[0, -1]]).max() * rate), limits.MOST_FRAMES, f"frames in accessors[{index}]")
        frames = sum(int((times[-1] - times[0]) * rate) * uses[index] for index, times in seconds.items())
        limits.check(4 * frames, limits.MOST_VALUES, "values when played on every frame")
        return {index: Clock(times, rate) for index, times in seconds.items()}

    def _entry(self, place: tree.Place) -> Entry:
        return Entry({}) if place.index == tree.TOP else self._root.item("nodes", place.index)

    def _node(self, index: int, place: tree.Place) -> Node:
        pose = np.roll(self._entry(place).numbers("rotation", [0, 0, 0, 1]), 1)
        turns, moves = ((place.index, mode) in self._channels for mode in (modes.QUATERNION, modes.LOCATION))
        return Node(index, place.object, place.bone, modes.QUATERNION, (modes.QUATERNION,), pose, turns, is_moved=moves)

    def _channels_of(self, node: Node, mode: str) -> list[Channel]:
        return self._channels.get((self._places[node.index].index, mode), [])

    def tracks(self, node: Node, *, locations: bool = False) -> list[Track]:
        found = self._channels_of(node, modes.LOCATION if locations else modes.QUATERNION)
        for animation, count in Counter(channel.animation for channel in found).items():
            if count > 1:
                raise Refusal(f"'{self.actions[animation]}' animates it twice, and programs differ on which one plays.")
        return [self._track(channel) for channel in found]

    def _track(self, channel: Channel) -> Track:
        entry, clock = self._root.item("accessors", channel.output), self._clocks[channel.input]
        if entry.whole("count") != len(clock.frames) * channel.rows_per_key:
            expected = len(clock.frames) * channel.rows_per_key
            raise entry.broken("count", f"is {entry.whole('count'):,}, where its sampler's times need {expected:,}")
        rows = accessors.read(self._container, entry, channel.width)
        return channels.track_of(channel, clock, rows, self.actions[channel.animation])

    def _keys(self, node: Node, track: Track) -> tuple[Channel, Array, Array]:
        """The channel that `track` is for, and the rows of its input and its output."""
        (channel,) = (each for each in self._channels_of(node, track.mode) if each.animation == track.origin)
        seconds = self._clocks[channel.input].seconds_at(track.key_times).astype("<f4")
        rows = channels.rows_of(track, self.frames_per_second)
        return channel, seconds[:, None], accessors.encoded(rows, self._root.item("accessors", channel.output))

    def stored(self, node: Node, replacement: Replacement, tolerance: float) -> Replacement:
        tracks = {}
        for source, track in replacement.tracks.items():
            channel, seconds, rows = self._keys(node, track)
            if np.any(np.diff(seconds[:, 0]) <= 0) and np.all(np.diff(self._clocks[channel.input].seconds) > 0):
                raise Refusal(f"In '{track.action}' its new keys would be closer than glTF's times can tell apart.")
            clock = Clock(seconds[:, 0].astype(float), self.frames_per_second)
            tracks[source] = channels.track_of(channel, clock, accessors.decoded(rows, normalized=True), track.action)
        return Replacement(replacement.mode, tracks)

    def write(self, path: Path, replacements: Mapping[Node, Replacement]) -> None:
        keys = [self._keys(node, track) for node, each in replacements.items() for track in each.tracks.values()]
        keys.sort(key=lambda each: (each[0].animation, each[0].index))
        packed = Repacking(self._container, {channel: (times, rows) for channel, times, rows in keys})
        unchanged = [each for index, each in self._container.external.items() if index not in packed.buffers]
        self.copy_companions(path.parent, unchanged)
        self._container.write(path, packed.root, packed.buffers)

    def read_back(self, path: Path) -> "GltfFile":
        return GltfFile(path, ignore_warning, self.frames_per_second)

    def is_outgrown_by(self, result: AnimationFile) -> bool:
        return isinstance(result, GltfFile) and result._container.size > self._container.size

    def _uses(self, root: Entry) -> list[Entry]:
        """The buffers and images that are not embedded."""
        entries = [*root.items("buffers"), *root.items("images")]
        return [entry for entry in entries if not is_embedded(entry.text("uri", "data:"))]

    def companions(self) -> dict[str, Path | None]:
        return {entry.text("uri"): inside(self.path.parent, entry.text("uri")) for entry in self._uses(self._root)}

    def write_renaming(self, path: Path, names: Mapping[Path, Path]) -> None:
        root, companions = Entry(self._container.parsed_anew()), self.companions()
        for entry in self._uses(root):
            if (relative := companions[entry.text("uri")]) and relative in names:
                entry.data["uri"] = quote(names[relative].as_posix())
        self._container.write(path, root.data, {})

    def skeleton(self, action: str, known: Mapping[Node, Target]) -> skeleton.Skeleton:
        joints, indices = [], {place.index: index for index, place in enumerate(self._places)}
        for node, place in zip(self.nodes, self._places, strict=True):
            target = known.get(node)
            read = {t.mode: t for t in (target.tracks + target.locations if target else []) if t.action == action}
            factors: dict[str, skeleton.Factor] = dict(self._resting(node))
            for mode in channels.MODES.values():
                for channel in self._channels_of(node, mode):
                    if self.actions[channel.animation] == action:
                        factors[mode] = read.get(mode) or self._track(channel)
            parent = None if place.parent == tree.TOP else indices[place.parent]
            name = node.bone or node.object
            joints.append(skeleton.Joint(name, parent, list(factors.values()), target=target and target.report))
        return skeleton.Skeleton(joints, action, self.frames_per_second)

    def _resting(self, node: Node) -> dict[str, Array]:
        """The node's own transform, as matrices in the order in which they multiply."""
        if node not in self._transforms:
            entry = self._entry(self._places[node.index])
            self._transforms[node] = {
                modes.LOCATION: skeleton.translation(np.array(entry.numbers("translation", [0, 0, 0]))),
                modes.QUATERNION: skeleton.rotation(modes.orientations(node.mode, node.pose[:, None])[:, 0]),
                modes.SCALE: skeleton.scaling(np.array(entry.numbers("scale", [1, 1, 1]))),
            }
            if "matrix" in entry.data and not any(self._channels_of(node, mode) for mode in channels.MODES.values()):
                self._transforms[node] = {
                    "matrix": np.reshape(entry.numbers("matrix", [*np.eye(4).ravel().tolist()]), (4, 4)).T
                }
        return self._transforms[node]


def announced_frame_rate(path: Path) -> float:
    """From the counts and bounds of the key times, for a file that hides the times themselves."""
    root = Container(path, ignore_warning).root
    samplers = (sampler for animation in root.items("animations") for sampler in animation.items("samplers"))
    inputs = [root.named_by(sampler, "input", "accessors") for sampler in samplers]
    spans = [(each.whole("count") - 1, each.numbers("max", [0])[0] - each.numbers("min", [0])[0]) for each in inputs]
    return channels.spaced_rate(spans) or channels.DEFAULT_RATE
