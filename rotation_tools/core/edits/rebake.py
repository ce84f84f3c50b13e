"""Keep the poses, and make the way between them the shortest arc."""

from dataclasses import dataclass

import numpy as np

from ..animation import arcs
from ..animation.curves.curve import BEZIER, LINEAR, SAME_TIME
from ..animation.curves.edit import has_key
from ..animation.samples import POSE_TOLERANCE, Samples, sample
from ..animation.track import Motion, Track
from ..diagnosis import flips
from ..diagnosis.dismissals import is_dismissed
from ..diagnosis.track_flips import in_spins
from ..rotations import kernels
from .added_keys.recognising import History, pose_times, with_new_keys_marked
from .added_keys.removing import edit_to, is_same, restored_within, without_added_keys
from .beyond_keys import with_other_times
from .plan import Edit, Plan
from .refitting.key_choice import KeyChoice
from .refitting.original_keys import refit_for
from .unflip import respelled_edit, unflipped


@dataclass(frozen=True)
class RebakeOptions:
    timing: str
    choice: KeyChoice
    keep_spins: bool
    tolerance: float
    step: float
    frame_range: tuple[float, float] | None


def starting_point(track: Track, history: History | None, options: RebakeOptions) -> Plan[tuple[Track, Track]]:
    """The track with no key of ours, and the one to rebake: that, but outside the frame range as it plays now."""
    if history is None:
        return track, track
    bare = yield from without_added_keys(track, history)
    window = _window(track, options)
    whole = window[0] <= bare.key_times[0] and window[1] >= bare.key_times[-1]
    return bare, bare if whole or options.frame_range is None else restored_within(track, bare, window)


def rebake(track: Track, bare: Track, start: Track, options: RebakeOptions) -> Plan[Edit | None]:
    """The edit for `track`, given its `starting_point`."""
    edit = yield from Rebaking(start, options).plan()
    if edit is None and start is not track:
        edit = edit_to(start, track)
    if edit is None or ((start is not track or options.choice.adds_none) and is_same(track, edit.track)):
        return None
    if edit.track is not bare and not bare.has_modifiers:
        edit.history = History(edit.track, bare)
    return edit


def _window(track: Track, options: RebakeOptions) -> tuple[float, float]:
    start, end = track.own_range
    if options.frame_range is not None:
        start, end = max(start, options.frame_range[0]), min(end, options.frame_range[1])
    if options.choice.adds_none:  # an end between two poses would need a key
        poses = pose_times(track)
        inside = poses[(poses >= start - SAME_TIME) & (poses <= end + SAME_TIME)]
        start, end = inside[[0, -1]] if inside.size else (start, start)
    return start, end


class Rebaking:
    """The motion that rebaking gives a track, and the edit that plays it."""

    def __init__(self, source: Track, options: RebakeOptions) -> None:
        self.source, self.options = source, options
        self.window = start, end = _window(source, options)
        self.track, self.repaired = unflipped(
            source,
            source.segments_within(options.frame_range),
            keep_spins=options.keep_spins,
            keep_first=True,
        )
        self.track = with_new_keys_marked(self.track, source)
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
        if options.keep_spins:
            spins |= is_dismissed(track, "detour", times[:-1], times[1:])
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
        every_step = options.choice.keys == "EVERY_STEP"
        if len(self.pose_times) < 2 or (self.source.is_still and not every_step):
            return None
        samples = sample(track, self.pose_times, options.step)
        motion = self._motion(samples)
        if every_step:
            settled = all(has_key(curve, samples.on_grid().times).all() for curve in track.keyed)
        else:
            errors = kernels.distance(motion(samples.times), track.orientations(samples.times))
            settled = bool(np.all(errors <= samples.limits(options.tolerance)))
        if settled and not options.choice.is_automatic:
            if not self.repaired.any():
                return None
            if not (options.choice.adds_none and len(track.key_times) > len(self.source.key_times)):
                return respelled_edit(self.source, track, self.repaired, options.tolerance)
        refit = refit_for(
            options.choice,
            track,
            motion,
            track.mode,
            options.tolerance,
            options.step,
            window=self.window,
            interpolation={"LINEAR": LINEAR, "SMOOTH": BEZIER}.get(options.timing),
            moves=True,
        )
        return (yield from refit.plan())
