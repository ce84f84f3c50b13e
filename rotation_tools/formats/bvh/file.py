"""A BVH file as tracks. Writing replaces single words of its text, so all else stays as it was saved."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.animation import modes, skeleton
from ...core.animation.curves.curve import LINEAR, Curve
from ...core.animation.track import Keying, Refusal, Track
from ...core.arrays import Array
from ...core.rotations.kernels.euler_orders import BLENDER_ORDERS
from ...tools.document import Target
from .. import FileError, Warn, ignore_warning, limits
from ..file import AnimationFile, Node, Replacement
from ..names import Names
from ..text import narrowed
from . import words
from .hierarchy import Channel, Hierarchy, Joint
from .motion import MotionSection

_KINDS = {modes.LOCATION: "position", modes.SCALE: "scale"}
# Rounding may use up one part in this many of the tolerance.
_ROUNDING = 1000
# Positions are written to this share of the largest, which is about what a float32 holds.
_LOCATION_STEP = 1e-6


class BvhFile(AnimationFile):
    """Its first node is the armature, and the others are its joints. Frames count from 1."""

    def __init__(self, path: Path, warn: Warn, name: str | None = None) -> None:
        super().__init__(path, warn)
        name = name or path.stem
        self._text, self._encoding = narrowed(limits.read_bytes(path))
        plain = words.plain(self._text)
        hierarchy = Hierarchy(plain)
        self._joints = hierarchy.joints
        self._motion = MotionSection(plain, hierarchy.end, hierarchy.columns, warn)
        self._times = np.arange(1.0, len(self._motion.values) + 1)
        self.frames_per_second = 1 / (self._motion.frame_time or 1 / 24)
        self.actions = [name]
        self.nodes = [Node(0, name, None, "XYZ", ("XYZ",), np.zeros(3), is_animated=False)]
        for joint, bone in zip(self._joints, _names(self._joints, warn), strict=True):
            turning = joint.channels_of("rotation")
            orders = _orders(turning)
            why = None if len(orders) > 1 else "it has fewer than three rotation channels"
            is_moved = bool(joint.channels_of("position"))
            self.nodes.append(
                Node(len(self.nodes), name, bone, orders[0], orders, np.zeros(3), bool(turning), why, is_moved)
            )

    def _joint(self, node: Node) -> Joint:
        return self._joints[node.index - 1]

    def tracks(self, node: Node, *, locations: bool = False) -> list[Track]:
        return self._tracks(node, modes.LOCATION if locations else node.mode) if node.bone is not None else []

    def _tracks(self, node: Node, mode: str) -> list[Track]:
        joint = self._joint(node)
        channels = joint.channels_of(_KINDS.get(mode, "rotation"))
        if not (channels and self._times.size):
            return []
        columns = {channel.axis: self._motion.values[:, channel.column] for channel in channels}
        if len(columns) < len(channels):
            raise Refusal("Its CHANNELS line names an axis twice, which is none of Blender's Euler orders.")
        unit = 1.0 if mode in _KINDS else math.radians(1)
        curves = [Curve.through(self._times, columns[i] * unit, LINEAR) if i in columns else None for i in range(3)]
        rest = {modes.LOCATION: np.array(joint.offset), modes.SCALE: np.ones(3)}.get(mode, np.zeros(3))
        return [Track(mode, tuple(curves), rest, action=self.actions[0], keying=Keying.FRAMES)]

    def stored(self, node: Node, replacement: Replacement, tolerance: float) -> Replacement:
        tracks = {}
        for source, track in replacement.tracks.items():
            if track.mode == modes.LOCATION:
                unit, step = 1.0, _LOCATION_STEP * np.abs(track.key_values).max()
            else:
                unit, step = math.radians(1), math.degrees(tolerance) / _ROUNDING
            decimals = self._motion.decimals_for(step)
            values = track.key_values / unit
            has_moved = np.abs(values - source.key_values / unit) > 0.5 * 10.0**-decimals
            rows = np.where(has_moved, values.round(decimals) * unit, source.key_values)
            curves = [old and replace(old, values=row) for old, row in zip(source.curves, rows, strict=True)]
            tracks[source] = replace(source.with_curves(curves), mode=track.mode)
        return Replacement(replacement.mode, tracks)

    def write(self, path: Path, replacements: Mapping[Node, Replacement]) -> None:
        text = bytearray(self._text)
        columns: dict[int, Array] = {}
        for node, replacement in replacements.items():
            turning = self._joint(node).channels_of("rotation")
            axes = [axis for axis in _axes(replacement.mode) if axis in {channel.axis for channel in turning}]
            for channel, axis in zip(turning, axes, strict=False):
                text[channel.offset] += axis - channel.axis  # X, Y and Z follow one another in either case
            for track in replacement.tracks.values():
                if track.mode == modes.LOCATION:
                    moving = self._joint(node).channels_of("position")
                    columns |= {channel.column: track.key_values[channel.axis] for channel in moving}
                else:
                    angles = np.degrees(track.key_values[axes])
                    columns |= {channel.column: row for channel, row in zip(turning, angles, strict=True)}
        pieces = self._motion.rewritten(bytes(text), columns) if columns else [bytes(text)]
        path.write_bytes(self._encoding.encoded(b"".join(pieces)))

    def read_back(self, path: Path) -> "BvhFile":
        return BvhFile(path, ignore_warning, self.actions[0])

    def skeleton(self, action: str, known: Mapping[Node, Target]) -> skeleton.Skeleton:
        joints, caveats = [], []
        for node, joint in zip(self.nodes[1:], self._joints, strict=True):
            target = known.get(node)
            factors: list[skeleton.Factor] = []
            try:
                factors += (target and target.locations) or self._tracks(node, modes.LOCATION)
                factors = factors or [skeleton.translation(np.array(joint.offset))]
                factors += ((target and target.tracks) or self.tracks(node)) + self._tracks(node, modes.SCALE)
            except Refusal:
                caveats.append(f"distances leave out the motion of {node.bone}")
            tips = np.array(joint.tips).reshape(-1, 3)
            joints.append(skeleton.Joint(node.bone or "", joint.parent, factors, tips, target and target.report))
        return skeleton.Skeleton(joints, action, self.frames_per_second, caveats)

    def plain_text(self) -> str:
        """The same motion in the one form that Blender's importer reads, in which a joint has all three angles."""
        lines, columns, open_joints = ["HIERARCHY"], [], [-1]
        for index, (node, joint) in enumerate(zip(self.nodes[1:], self._joints, strict=True)):
            while open_joints[-1] != (-1 if joint.parent is None else joint.parent):
                lines.append("}")
                open_joints.pop()
            open_joints.append(index)
            channels = [(channel.kind, channel.axis, channel.column) for channel in joint.channels_of("position")]
            turning = {channel.axis: channel.column for channel in joint.channels_of("rotation")}
            if len(turning) < len(joint.channels_of("rotation")):
                raise FileError(f"the CHANNELS of {node.bone} name an axis twice, which Blender cannot import")
            channels += [("rotation", axis, turning.get(axis, -1)) for axis in _axes(node.mode) if turning]
            columns += [column for _, _, column in channels]
            lines += [f"{'ROOT' if joint.parent is None else 'JOINT'} {node.bone}", "{", _offset_line(joint.offset)]
            lines.append(f"CHANNELS {len(channels)} " + " ".join("XYZ"[axis] + kind for kind, axis, _ in channels))
            lines += [line for tip in joint.tips for line in ("End Site", "{", _offset_line(tip), "}")]
        lines += ["}"] * (len(open_joints) - 1)
        lines += ["MOTION", f"Frames: {len(self._times)}", f"Frame Time: {1 / self.frames_per_second:.12g}"]
        table = np.pad(self._motion.values, ((0, 0), (0, 1)))[:, columns]  # column −1 holds zeros
        return "\n".join([*lines, *(" ".join(map(repr, row.tolist())) for row in table)]) + "\n"


def _offset_line(offset: tuple[float, ...]) -> str:
    return "OFFSET " + " ".join(map(repr, offset))


def _axes(order: str) -> list[int]:
    """A CHANNELS line names the outermost turn first, where Blender's orders name it last."""
    return ["XYZ".index(letter) for letter in reversed(order)]


def _orders(channels: list[Channel]) -> tuple[str, ...]:
    """The orders that a joint can be written in, its own first."""
    axes = list(dict.fromkeys(channel.axis for channel in channels))
    # An axis that it lacks goes in the middle, where it rests at 0°, as far from lock as can be.
    lacking = [axis for axis in range(3) if axis not in axes]
    own = "".join("XYZ"[axis] for axis in reversed([*axes[:1], *lacking, *axes[1:]]))
    return (own, *(order for order in BLENDER_ORDERS if order != own and not lacking))


def _names(joints: list[Joint], warn: Warn) -> list[str]:
    codec = "utf-8" if all(words.is_utf8(joint.name) for joint in joints) else "cp1252"
    if codec != "utf-8":
        warn("It is not UTF-8, so its joint names were read as Windows-1252. Save it as UTF-8 if they look wrong.")
    names = Names()
    return [names.give(unicodedata.normalize("NFC", each.name.decode(codec, "replace")) or "Bone") for each in joints]
