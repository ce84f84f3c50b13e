"""What Blender plays in a shot, as arrays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from ...core.animation import modes
from ...core.arrays import Array
from ...core.rotations import kernels
from ..dependents import Dependents
from ..items import Item, mode_number
from .shots import Shot, stand_in
from .stage import Stage, stage

# The channels of one item are one row: its mode, then these.
_CHANNELS = {
    "rotation_euler": slice(1, 4),
    "rotation_quaternion": slice(4, 8),
    "rotation_axis_angle": slice(8, 12),
    "location": slice(12, 15),
}
_DELTAS = {
    "delta_rotation_euler": slice(15, 18),
    "delta_rotation_quaternion": slice(18, 22),
    "delta_location": slice(22, 25),
}
_ALL = _CHANNELS | _DELTAS
_WIDTH = 25
_NO_DELTA = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_VARIABLE_SETTINGS = ("bone_target", "transform_type", "transform_space", "rotation_mode")


@dataclass(frozen=True, eq=False)
class Recording:
    items: list[Item]
    world: Array  # (frames, items, 4, 4), a column in each row, as Blender stores them
    channels: Array  # (frames, items, _WIDTH)
    readers: list[str]  # drivers that read a rotation in Auto order, and may set something that has no matrix
    readings: Array  # (frames, readers)

    @cached_property
    def index(self) -> dict[Item, int]:
        return {item: column for column, item in enumerate(self.items)}

    def values(self, name: str) -> Array:
        """(channels, frames, items) of one property."""
        return self.channels[..., _ALL[name]].transpose(2, 0, 1)

    @cached_property
    def parts(self) -> Array:
        """(2, 4, frames, items): each item's own rotation, and its delta."""
        result = np.zeros((2, 4, *self.channels.shape[:2]))
        result[:, 0] = 1.0
        for mode in modes.MODES:
            if (at := self.channels[..., 0] == mode_number(mode)).any():
                for is_delta, name in Item(None).properties(mode).items():
                    result[int(is_delta)][:, at] = modes.orientations(
                        mode, np.nan_to_num(self.values(name)[:, at], posinf=0, neginf=0)
                    )
        return result

    @cached_property
    def orientations(self) -> Array:
        return kernels.multiply(self.parts[1], self.parts[0])

    def at(self, rows: Array) -> "Recording":
        return Recording(self.items, self.world[rows], self.channels[rows], self.readers, self.readings[rows])


class Recorder:
    """Records one shot on a stage that shows it. `playing` stands for each of the shot's objects."""

    def __init__(self, shot: Shot, on: Stage, playing: dict[Any, Any], readers: list[str]) -> None:
        self.shot, self.stage, self.playing, self.readers = shot, on, playing, readers

    def record(self, frames: Array | None = None, prepare: Callable[[int], None] | None = None) -> Recording:
        """`prepare` is called with each frame's position before the frame is played."""
        frames = self.shot.frames if frames is None else frames
        items = [Item(owner, bone) for owner in self.playing for bone in (None, *_bone_names(owner))]
        world, channels = np.empty((len(frames), len(items), 4, 4)), np.empty((len(frames), len(items), _WIDTH))
        channels[..., -len(_NO_DELTA) :] = _NO_DELTA
        readings = np.empty((len(frames), len(self.readers)))
        for row, frame in enumerate(frames.tolist()):
            if prepare is not None:
                prepare(row)
            depsgraph, column = self.stage.at(frame), 0
            for each in self.playing.values():
                column += _read(each.evaluated_get(depsgraph), world[row, column:], channels[row, column:])
            if self.readers:
                watcher = self.stage.watcher.evaluated_get(depsgraph)
                readings[row] = [watcher[str(index)] for index in range(len(self.readers))]
        return Recording(items, world, channels, self.readers, readings)


def recorders(shots: Sequence[Shot], dependents: Dependents) -> Iterator[Recorder]:
    """A recorder for each shot, good until the next is asked for. Shots of one stand-in share their stage."""
    for owner, together in groupby(shots, lambda shot: shot.unplayed and shot.unplayed.owner):
        group = list(together)
        with ExitStack() as stack:
            playing = {
                each: each if owner is None else stack.enter_context(stand_in(each)) for each in group[0].objects
            }
            on = stack.enter_context(stage(playing.values()))
            readers = _copy_readers(on.watcher, playing, dependents)
            for shot in group:
                if shot.unplayed is not None:
                    shot.unplayed.bag.assign_to(playing[owner].animation_data)
                    playing[owner].update_tag(refresh={"OBJECT", "DATA", "TIME"})
                yield Recorder(shot, on, playing, readers)


def _bone_names(owner: Any) -> Iterable[str]:
    return owner.pose.bones.keys() if owner.pose else ()


def _read(evaluated: Any, world: Array, channels: Array) -> int:
    """Fill in the first rows with an object and its bones, and return how many those are."""
    world[0] = evaluated.matrix_world.col[:]
    channels[0] = [
        mode_number(evaluated.rotation_mode),
        *(v for name in _ALL for v in getattr(evaluated, name)[:]),
    ]
    bones = evaluated.pose.bones if evaluated.pose else ()
    if count := len(bones):
        rows = slice(1, count + 1)
        with np.errstate(all="ignore"):  # a broken key must not stop the others from being judged
            world[rows] = _of_all(bones, "matrix", 16, np.float32).reshape(count, 4, 4) @ world[0]
        channels[rows, :1] = _of_all(bones, "rotation_mode", 1, np.int32)
        for name, columns in _CHANNELS.items():
            channels[rows, columns] = _of_all(bones, name, columns.stop - columns.start, np.float32)
    return count + 1


def _of_all(bones: Any, name: str, width: int, kind: type) -> Array:
    values: Array = np.empty(len(bones) * width, kind)
    bones.foreach_get(name, values)
    return values.reshape(-1, width)


def _copy_readers(watcher: Any, playing: dict[Any, Any], dependents: Dependents) -> list[str]:
    """Have each such variable drive a property of the watcher, where its value can be seen."""
    readers: list[str] = []
    for item, variables in dependents.auto_variables.items():
        for source, label in variables if item.owner in playing else ():
            watcher[str(len(readers))] = 0.0
            driver = watcher.driver_add(f'["{len(readers)}"]').driver
            variable = driver.variables.new()
            driver.type, variable.type, variable.targets[0].id = "SUM", "TRANSFORMS", playing[item.owner]
            for name in _VARIABLE_SETTINGS:
                setattr(variable.targets[0], name, getattr(source, name))
            readers.append(label)
    return readers
