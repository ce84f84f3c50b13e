"""The keys of one AnimationCurve record, as the file stores them."""

from dataclasses import dataclass

import numpy as np

from ...core.animation.curves.curve import Cycles
from ...core.arrays import Array
from .. import limits
from .tree import Record

# A key's flags: how it goes on to the next key, ...
CONSTANT, LINEAR, CUBIC = 0x2, 0x4, 0x8
STEPS_AT_ONCE = 0x100  # a constant key that takes the next key's value
# ... where a cubic key's slopes come from, ...
AUTO, TCB, USER, BROKEN = 0x100, 0x200, 0x400, 0x800
FLAT_BESIDE_EQUAL, TIME_INDEPENDENT, NO_OVERSHOOT = 0x1000, 0x2000, 0x4000
TANGENT_MODE = 0x7F00
# ... and which of the extras count, for the start and the end of its segment.
WEIGHTED = (0x1000000, 0x2000000)
HAS_VELOCITY = 0x30000000

_KEY_VERSION = 4008
_EXTRAPOLATIONS = (b"Pre-Extrapolation", b"Post-Extrapolation")
_REPEATS = {"R": "REPEAT", "M": "MIRROR", "A": "REPEAT_OFFSET"}
_KEEPS_SLOPE = "K"


@dataclass(frozen=True, eq=False)
class Keys:
    ticks: Array
    values: Array
    flags: Array
    # (n, 4) float32: the slopes per second at the start and the end of the key's segment, then two weights and two
    # velocities packed as 16-bit numbers. Automatic keys keep a bias there, and TCB keys their three settings.
    extras: Array

    @classmethod
    def read(cls, record: Record) -> "Keys":
        ticks, values = _array(record, b"KeyTime", "i"), _array(record, b"KeyValueFloat", "f")
        flags, extras = _array(record, b"KeyAttrFlags", "i"), _array(record, b"KeyAttrDataFloat", "fi")
        repeats = _array(record, b"KeyAttrRefCount", "i")
        limits.check(len(ticks), limits.MOST_FRAMES, f"keys in the curve at byte {record.position:,}")
        if len(ticks) != len(values):
            raise record.broken(f"there are {len(ticks):,} key times and {len(values):,} values")
        if not np.isfinite(values).all():
            raise record.broken(f"key {np.isfinite(values).argmin() + 1} is not a finite number")
        if not flags.size or not ticks.size:
            return cls(ticks, values, np.full(len(ticks), LINEAR), np.zeros((len(ticks), 4), np.float32))
        ends = np.cumsum(repeats, dtype=np.int64)
        if not len(extras) == 4 * len(flags) == 4 * len(repeats) or repeats.min() < 0 or ends[-1] < len(ticks):
            raise record.broken(f"the tangents do not match its {len(ticks):,} keys")
        row = np.searchsorted(ends, np.arange(len(ticks)), side="right")
        extras = extras.view(np.float32) if extras.itemsize == 4 else extras.astype(np.float32)
        return cls(ticks, values, flags[row], extras.reshape(-1, 4)[row])

    def record(self, old: Record, extrapolation: list[Record]) -> Record:
        """`old` with these keys."""
        rows = np.column_stack([self.flags, self.extras.view(np.int32)])
        starts = np.flatnonzero(np.concatenate([[True], np.any(rows[1:] != rows[:-1], axis=1)]))
        new = [
            Record.of(b"KeyTime", "l", self.ticks),
            Record.of(b"KeyValueFloat", "f", self.values),
            Record.of(b"KeyAttrFlags", "i", self.flags[starts]),
            Record.of(b"KeyAttrDataFloat", "f", self.extras[starts].ravel()),
            Record.of(b"KeyAttrRefCount", "i", np.diff(starts, append=len(rows))),
            *extrapolation,
        ]
        waiting = {each.name: each for each in new}
        kept = [each for each in old.children or () if each.name in waiting or each.name not in _EXTRAPOLATIONS]
        return old.with_children([*(waiting.pop(each.name, each) for each in kept), *waiting.values()])


def empty_curve(identifier: int, default: float) -> Record:
    children = [Record.of(b"Default", "D", default), Record.of(b"KeyVer", "I", _KEY_VERSION)]
    return Record.of(b"AnimationCurve", "LSS", identifier, b"\x00\x01AnimCurve", b"", children=children)


def extrapolation_records(record: Record) -> list[Record]:
    return [each for each in record.children or () if each.name in _EXTRAPOLATIONS]


def beyond_keys(record: Record) -> tuple[Cycles | None, bool]:
    """How the curve repeats outside its keys, and whether it keeps its slope there."""
    kinds, counts = [], []
    for side in _EXTRAPOLATIONS:
        kind, count = record.first(side, b"Type"), record.first(side, b"Repetition")
        letter = kind.values((bytes, int))[0] if kind else b""
        kinds.append(chr(letter % 256) if isinstance(letter, int) else letter.decode("latin-1"))
        counts.append(max(count.values(int)[0], 0) if count else 0)
    before, after = (_REPEATS.get(kind, "NONE") for kind in kinds)
    return None if before == after == "NONE" else Cycles(before, after, *counts), _KEEPS_SLOPE in kinds


def _array(record: Record, name: bytes, kinds: str) -> Array:
    child = record.first(name)
    if child is None:
        return np.empty(0, np.int64)
    array = child.values(np.ndarray)[0]
    if array.dtype.kind not in kinds:
        raise child.broken("the array is of the wrong type")
    return array
