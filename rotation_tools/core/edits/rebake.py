"""Keep the poses, and make the way between them the shortest arc."""

from dataclasses import dataclass

import numpy as np

from ..animation import arcs
from ..animation.curves.curve import BEZIER, LINEAR, SAME_TIME
from ..animation.curves.edit import has_key
from ..animation.samples import POSE_TOLERANCE, Samples, sample
from ..animation.track import Motion, Track
from ..diagnosis import flips
from ..diagnosis.track_flips import in_spins
from ..rotations import kernels
from .beyond_keys import with_other_times
from .plan import Edit, Plan
from .refit import Refit
from .unflip import respelled_edit, unflipped


@dataclass(frozen=True)
class RebakeOptions:
    timing: str
    keys: str
    keep_spins: bool
    tolerance: float
    step: float
    frame_range: tuple[float, float] | None


class Rebaking:
    """The motion that rebaking gives a track, and the edit that plays it."""

    def __init__(self, source: Track, options: RebakeOptions) -> None:
        self.source, self.options = source, options
        self.track, self.repaired = unflipped(
            source,
            source.segments_within(options.frame_range),
            keep_spins=options.keep_spins,
            keep_first=True,
        )
        start, end = source.own_range
        if options.frame_range is not None:
            start, end = max(start, options.frame_range[0]), min(end, options.frame_range[1])
        self.window = (start, end)
        # The ends of the range count as poses, so that the motion outside it can stay.
        times = self.track.key_times
        times = with_other_times(times, np.array(self.window)) if end > start else times[:0]
        self.pose_times = times[(times >= start - SAME_TIME) & (times <= end + SAME_TIME)]

    def motion(self) -> Motion:
        """What the track will play; its own motion if there is nothing to rebake."""
        if len(self.pose_times) < 2:
            return self.track.orientations
        return self._motion(sample(self.track, self.pose_times, self.options.step))

    def _motion(self, samples: Samples) -> Motion:
        track, times, options = self.track, self.pose_times, self.options
        values = track.values(times)
        verdict = flips.judge(track.mode, times, values, keep_spins=options.keep_spins)
        spins = verdict.is_spin | in_spins(track, times, keep_spins=options.keep_spins)
        if options.timing == "LINEAR":
            return arcs.steady_arcs(track, times, spins)
        poses = track.orientations(times)
        if options.timing == "SMOOTH":
            whole = np.allclose(times[[0, -1]], track.key_times[[0, -1]])
            loops = track.playback.loops or (track.loop is not None and track.loop.mode_after != "MIRROR")
            meets = kernels.distance(poses[:, 0], poses[:, -1]) <= POSE_TOLERANCE
            return arcs.spline(track, times, spins, closed=bool(whole and loops and meets))
        stray = arcs.stray(poses, samples.segment, track.orientations(samples.times))
        astray = samples.worst_per_segment(stray / samples.limits(options.tolerance)) > 1
        return arcs.eased_arcs(track, times, (astray | verdict.is_flip) & ~spins)

    def plan(self) -> Plan[Edit | None]:
        track, options = self.track, self.options
        every_step = options.keys == "EVERY_STEP"
        if len(self.pose_times) < 2 or (self.source.is_still and not every_step):
            return None
        samples = sample(track, self.pose_times, options.step)
        motion = self._motion(samples)
        if every_step:
            settled = all(has_key(curve, samples.on_grid().times).all() for curve in track.keyed)
        else:
            errors = kernels.distance(motion(samples.times), track.orientations(samples.times))
            settled = bool(np.all(errors <= samples.limits(options.tolerance)))
        if settled:
            return respelled_edit(self.source, track, self.repaired, options.tolerance) if self.repaired.any() else None
        refit = Refit(
            track,
            motion,
            track.mode,
            options.tolerance,
            options.step,
            window=self.window,
            interpolation={"LINEAR": LINEAR, "SMOOTH": BEZIER}.get(options.timing),
            every_step=every_step,
            moves=True,
        )
        return (yield from refit.plan())
