"""Everything that can be wrong with a track: locks, flips, spins, detours and pops."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..animation import arcs, modes
from ..animation.curves.curve import SAME_TIME
from ..animation.samples import ONE_FRAME, Samples, sample
from ..animation.track import Track
from ..arrays import Array, nearest_index, runs, same_times
from ..rotations import kernels
from . import flips, gimbal, sharp_steps, track_flips
from .clips import Clip
from .dismissals import is_dismissed
from .pop_faults import Fault
from .steps import Steps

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
    detail: str = ""  # a pop's kind of fault or how it was repaired, or "undecided" for a spin that may be a flip


class Diagnosis:
    """Each part is computed when it is first asked for."""

    def __init__(self, track: Track, threshold: float, *, keep_spins: bool = True) -> None:
        self.track = track
        self.threshold = threshold
        self.keep_spins = keep_spins

    @cached_property
    def samples(self) -> Samples:
        times = self.track.key_times
        is_baked = (
            same_times(times, np.rint(times[0]) + np.arange(len(times))) and not self.track.playback.extra_times.size
        )
        return Samples.at_keys(times) if is_baked or self.track.is_still else sample(self.track, times, 1.0)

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
        return sharp_steps.stepped_segments(self.track, self.track.key_times)

    @cached_property
    def pops(self) -> Array:
        return sharp_steps.find_pops(self.track.key_times, self.track.poses, self.stepped)

    @cached_property
    def jumps(self) -> Array:
        """For each step between samples, whether there is no way between its ends worth looking at."""
        if self.track.is_still:
            return np.zeros(len(self.samples.times) - 1, bool)
        unseen = self.verdict.is_flip & (np.diff(self.samples.knots) == 1)
        sudden = (self.pops > 0) & (np.diff(self.track.key_times) <= ONE_FRAME)
        jumps = self.stepped | sudden | unseen
        return jumps if self.samples.times is self.track.key_times else jumps[self.samples.segment[:-1]]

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
        found = gimbal.find_locks(self.track.mode, self.samples.times, self.values, self.jumps, self.threshold)
        return [
            replace(lock, harmful=False) if is_dismissed(self.track, "lock", lock.start, lock.end) else lock
            for lock in found
        ]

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
        """The flips and spins. A run of spins, as a baked propeller has, is one."""
        verdict = self.verdict
        spins, cut = verdict.is_spin.copy(), []
        for way in track_flips.cut_ways(self.track, keep_spins=self.keep_spins):
            spins[way.segments] = False
            if not way.is_flip:
                cut.append(Trouble("spin", way.start, way.end, way.travel))
            elif not verdict.is_flip[way.segments].any():
                cut.append(Trouble("flip", way.start, way.end, way.travel, harmful=True, pinned=True))
        if not (spins.any() or verdict.is_flip.any()):
            return self._not_dismissed(cut)
        times, travel = self.track.key_times, flips.travel(self.track.mode, self.track.key_values)
        spins &= ~is_dismissed(self.track, "flip", times[:-1], times[1:])
        meant = [
            Trouble("spin", float(times[start]), float(times[stop]), float(travel[start:stop].sum()))
            for start, stop in zip(*runs(spins & ~verdict.undecided), strict=True)
        ]
        undecided = [
            replace(each, detail="undecided") for each in self._each("spin", spins & verdict.undecided, travel)
        ]
        return self._not_dismissed([*self._each("flip", verdict.is_flip, travel), *meant, *undecided, *cut])

    def lock_troubles(self) -> list[Trouble]:
        """Each harmful lock, but one for all those of a spin. The harmless ones are one note, unless it spins."""
        locks = [lock for lock in self.locks if not is_dismissed(self.track, "lock", lock.start, lock.end)]
        if not locks:
            return []
        spins = [each for each in self.long_ways() if each.kind == "spin"]
        together: dict[object, list[gimbal.Lock]] = defaultdict(list)
        for lock in locks:
            if lock.harmful:
                together[next((each for each in spins if each.start <= lock.start <= each.end), lock)].append(lock)
            elif not self.verdict.is_spin.any():
                together[None].append(lock)
        return [
            Trouble("lock", each[0].start, each[-1].end, min(lock.margin for lock in each), each[0].harmful)
            for each in together.values()
        ]

    def troubles(self, clip: Clip | None = None) -> list[Trouble]:
        """All but the T-pose. Without the `clip` that the track is a part of, its pops are judged on it alone."""
        if self.track.is_still:
            return self.lock_troubles()
        clip = clip or Clip([self.track])
        detours = (self.strays > DETOUR) & ~self.verdict.is_flip & ~self.verdict.is_spin
        faults = clip.faults(self.track)
        return [
            *self.lock_troubles(),
            *self.long_ways(),
            *self._not_dismissed(self._each("detour", detours, self.strays)),
            *(pop_troubles(clip.steps[self.track], faults) if faults else ()),
        ]

    def _each(self, kind: str, segments: Array, angles: Array) -> list[Trouble]:
        times = self.track.key_times
        return [
            Trouble(kind, float(times[i]), float(times[i + 1]), float(angles[i]), harmful=kind == "flip")
            for i in np.flatnonzero(segments)
        ]

    def _not_dismissed(self, troubles: list[Trouble]) -> list[Trouble]:
        def is_meant(trouble: Trouble) -> bool:
            kinds = ("spin", "flip") if trouble.kind == "spin" else (trouble.kind,)
            return any(is_dismissed(self.track, kind, trouble.start, trouble.end) for kind in kinds)

        return [each for each in troubles if not is_meant(each)] if self.track.dismissed else troubles


def pop_troubles(steps: Steps, faults: Iterable[Fault]) -> list[Trouble]:
    """One for each jump that is worth a look, in time order."""
    jumps = sorted((index, fault.kind) for fault in faults for index in fault.jumps.at[fault.jumps.is_notable].tolist())
    times = steps.times
    return [Trouble("pop", float(times[i]), float(times[i + 1]), float(steps.angles[i]), detail=k) for i, k in jumps]


def t_pose_trouble(clip: Clip, track: Track) -> Trouble:
    assert clip.t_pose is not None
    steps = clip.steps[track]
    first, true = steps.poses[:, nearest_index(steps.times, np.array(clip.t_pose))].T
    return Trouble("t-pose", *clip.t_pose, float(kernels.distance(first, true)))
