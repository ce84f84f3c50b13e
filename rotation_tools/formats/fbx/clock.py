"""FBX counts time in ticks. Frames are numbered as Blender's importer numbers them: time zero is frame 1."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, nearest_index
from .properties import Properties
from .tree import Tree

_OLD_TICKS, _NEW_TICKS = 46_186_158_000, 141_120_000  # in a second
_OLD_TICKS_MARK, _FIRST_HEADER_WITH_MARK, _FIRST_WITH_NEW_TICKS = 127, 1004, 8000
_NTSC = 1000 / 1001
_RATES = {
    **{1: 120, 2: 100, 3: 60, 4: 50, 5: 48, 6: 30, 7: 30, 10: 25, 11: 24, 15: 96, 16: 72},
    **{8: 30 * _NTSC, 9: 30 * _NTSC, 13: 24 * _NTSC, 17: 60 * _NTSC, 18: 120 * _NTSC},
}
_DEFAULT_RATE, _HIGHEST_RATE = 25.0, 1e5
# Writers round a frame's time to ticks, some of them by way of float32 seconds.
_ON_FRAME = 5e-4


@dataclass(frozen=True)
class Clock:
    frames_per_second: float
    ticks_per_second: int

    @classmethod
    def of(cls, tree: Tree, settings: Properties) -> "Clock":
        rate = _RATES.get(int(settings.number(b"TimeMode")), settings.number(b"CustomFrameRate"))
        is_new = tree.version >= _FIRST_WITH_NEW_TICKS
        header = tree.root.first(b"FBXHeaderExtension", b"FBXHeaderVersion")
        mark = tree.root.first(b"FBXHeaderExtension", b"OtherFlags", b"TCDefinition")
        if header and mark and header.values(int)[0] >= _FIRST_HEADER_WITH_MARK:
            is_new = mark.values(int)[0] != _OLD_TICKS_MARK
        usable = 1 / _HIGHEST_RATE < rate < _HIGHEST_RATE
        return cls(rate if usable else _DEFAULT_RATE, _NEW_TICKS if is_new else _OLD_TICKS)

    def frames(self, ticks: Array) -> Array:
        frames = 1.0 + ticks * (self.frames_per_second / self.ticks_per_second)
        whole = np.rint(frames)
        snapped = np.where(np.abs(frames - whole) < _ON_FRAME, whole, frames)
        return snapped if np.all(np.diff(snapped) > 0) else frames

    def ticks(self, frames: Array, known: Array) -> Array:
        """A frame on one of the sorted `known` ticks gets exactly that, so that channels go on sharing their times."""
        ticks = np.rint((frames - 1.0) * (self.ticks_per_second / self.frames_per_second)).astype(np.int64)
        if not known.size:
            return ticks
        known_frames = self.frames(known)
        nearest = nearest_index(known_frames, frames)
        return np.where(np.abs(known_frames[nearest] - frames) < _ON_FRAME, known[nearest], ticks)
