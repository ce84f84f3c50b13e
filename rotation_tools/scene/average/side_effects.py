"""What new keys change besides their own target inside their own range."""

from collections.abc import Iterator

import numpy as np

from ...core.animation import modes
from ...core.animation.samples import POSE_TOLERANCE
from ...core.arrays import Array
from ...core.rotations import kernels
from .. import clock
from ..check.judging import Edited, Judgement
from ..check.recording import recorders
from ..check.shots import shots_of
from ..dependents import Dependents
from ..items import Item
from ..usage import Usage
from . import posing

_MOST_FRAMES_OUTSIDE = 500


class SideEffects:
    """Make this before `items` are keyed at `times`."""

    def __init__(self, items: list[Item], times: Array) -> None:
        self._outside = _frames_outside(times)
        self._motion = _own_motion([item for item in items if posing.plays_beyond_its_keys(item)], self._outside)
        self._shots, self._dependents = shots_of({item.owner for item in items}, Usage(), actions=()), Dependents()
        (self._scene,) = (recorder.record() for recorder in recorders(self._shots, self._dependents))

    def outside_the_range(self) -> Iterator[tuple[Item, str]]:
        """A loop repeats new keys, and an action hides the strips below it."""
        for item, now in _own_motion(list(self._motion), self._outside).items():
            moved = kernels.distance(now, self._motion[item])
            if moved.max() > 10 * POSE_TOLERANCE:
                by = f"by {np.degrees(moved.max()):.1f}° on frame {self._outside[moved.argmax()]:g}"
                yield item, f"through a loop, extrapolation or the NLA the keys also turn it outside the range, {by}"

    def on_others(self, edited: Edited) -> str | None:
        """What has moved that does not merely follow the items."""
        (fault,) = (
            Judgement(recorder, self._scene, edited, on_every_frame=True).other_deviation()
            for recorder in recorders(self._shots, self._dependents)
        )
        return None if fault is None else f"with the new keys {fault.what}"


def _own_motion(items: list[Item], times: Array) -> dict[Item, Array]:
    """Each item's own rotation (4, n) at `times`."""
    if not (items and times.size):
        return {}
    poses = [[posing.pose_of(item) for item in items] for _ in clock.visit(times)]
    return {
        item: modes.orientations(item.mode, np.array(values).T)
        for item, values in zip(items, zip(*poses, strict=True), strict=True)
    }


def _frames_outside(times: Array) -> Array:
    """Played frames from one frame outside `times`, and no more than it is quick to visit."""
    start, end = clock.played_span()
    frames = np.arange(np.ceil(start), end + 1, 1 + (end - start) // _MOST_FRAMES_OUTSIDE)
    return frames[(frames <= times[0] - 1) | (frames >= times[-1] + 1)]
