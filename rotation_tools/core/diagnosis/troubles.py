"""Everything that can be wrong with a track: locks, flips, spins, detours and pops."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..animation import arcs, modes
from ..animation.curves.curve import SAME_TIME
from ..animation.samples import ONE_FRAME, Samples, sample
from ..animation.track import Track
from ..arrays import Array
from . import flips, gimbal, pops, track_flips

DETOUR = np.radians(5.0)


@dataclass(frozen=True)
class Trouble:
    """`angle` is a lock's margin, how far a flip or spin travels, how far a detour strays, or a pop's size."""

    kind: str
    start: float
    end: float
    angle: float
    harmful: bool = False
    pinned: bool = False  # a flip that other channels' keys hold in place


class Diagnosis:
    """Each part is computed when it is first asked for."""

    def __init__(self, track: Track, threshold: float, *, keep_spins: bool = True) -> None:
        self.track = track
        self.threshold = threshold
        self.keep_spins = keep_spins

    @cached_property
    def samples(self) -> Samples:
        times = self.track.key_times
        return Samples.at_keys(times) if self.track.is_still else sample(self.track, times, 1.0)

    @cached_property
    def values(self) -> Array:
        times = self.samples.times
        return self.track.key_values if times is self.track.key_times else self.track.values(times)

    @cached_property
    def orientations(self) -> Array:
        return self.track.orientations(self.samples.times)

    @cached_property
    def verdict(self) -> flips.Verdict:
        return track_flips.verdict_of(self.track, keep_spins=self.keep_spins).within(self.track.segments_within())

    @cached_property
    def stepped(self) -> Array:
        return pops.stepped_segments(self.track, self.track.key_times)

    @cached_property
    def pops(self) -> Array:
        return pops.find_pops(self.track.key_times, self.track.poses, self.stepped)

    @cached_property
    def jumps(self) -> Array:
        """For each step between samples, whether there is no way between its ends worth looking at."""
        unseen = self.verdict.is_flip & (np.diff(self.samples.knots) == 1)
        sudden = (self.pops > 0) & (np.diff(self.track.key_times) <= ONE_FRAME)
        return (self.stepped | sudden | unseen)[self.samples.segment[:-1]]

    @cached_property
    def margins(self) -> dict[str, float]:
        result = gimbal.margins(self.orientations, self.jumps)
        if self.locks:
            result[self.track.mode] = min(result[self.track.mode], *(lock.margin for lock in self.locks))
        return result

    @cached_property
    def locks(self) -> list[gimbal.Lock]:
        if not modes.is_euler(self.track.mode):
            return []
        return gimbal.find_locks(self.track.mode, self.samples.times, self.values, self.jumps, self.threshold)

    @property
    def has_harmful_lock(self) -> bool:
        return any(lock.harmful for lock in self.locks)

    @cached_property
    def strays(self) -> Array:
        """For each segment, the furthest it gets from its shortest arc."""
        if len(self.samples.times) == len(self.samples.knots):
            return np.zeros(len(self.samples.knots) - 1)
        return self.samples.worst_per_segment(arcs.stray(self.track.poses, self.samples.segment, self.orientations))

    def wobbles(self, least: float) -> Array:
        """Segments that touch a harmful lock and stray by more than `least`. Spins are meant, and are left out."""
        times = self.track.key_times
        spans = np.array([(lock.start, lock.end) for lock in self.locks if lock.harmful]).reshape(-1, 2)
        begun = np.searchsorted(spans[:, 0], times[1:] - SAME_TIME)
        ended = np.searchsorted(spans[:, 1], times[:-1] + SAME_TIME)
        return (begun > ended) & (self.strays > least) & ~self.verdict.is_spin & self.track.segments_within()

    def long_ways(self) -> list[Trouble]:
        """The flips and spins."""
        travel = np.abs(np.diff(self.track.key_values)).max(axis=0)
        if self.track.mode == modes.QUATERNION and self.verdict.is_flip.any():
            poses = self.track.poses
            travel = 2 * np.arccos(np.clip(np.sum(poses[:, :-1] * poses[:, 1:], axis=0), -1, 1))
        spins, cut = self.verdict.is_spin.copy(), []
        for way in track_flips.cut_ways(self.track, keep_spins=self.keep_spins):
            spins[way.segments] = False
            if not way.is_flip:
                cut.append(Trouble("spin", way.start, way.end, way.travel))
            elif not self.verdict.is_flip[way.segments].any():
                cut.append(Trouble("flip", way.start, way.end, way.travel, harmful=True, pinned=True))
        return [
            *self._per_segment("flip", self.verdict.is_flip, travel),
            *self._per_segment("spin", spins, travel),
            *cut,
        ]

    def troubles(self) -> list[Trouble]:
        detours = (self.strays > DETOUR) & ~self.verdict.is_flip & ~self.verdict.is_spin
        return [
            *(Trouble("lock", lock.start, lock.end, lock.margin, lock.harmful) for lock in self.locks),
            *self.long_ways(),
            *self._per_segment("detour", detours, self.strays),
            *self.pop_troubles(self.pops),
        ]

    def pop_troubles(self, sizes: Array) -> list[Trouble]:
        times = self.track.key_times
        starts = np.where(self.stepped, np.maximum(times[:-1], times[1:] - 1), times[:-1])
        return [Trouble("pop", float(starts[i]), float(times[i + 1]), float(sizes[i])) for i in np.flatnonzero(sizes)]

    def _per_segment(self, kind: str, mask: Array, angles: Array) -> list[Trouble]:
        times = self.track.key_times
        return [
            Trouble(kind, float(times[i]), float(times[i + 1]), float(angles[i]), harmful=kind == "flip")
            for i in np.flatnonzero(mask)
        ]
