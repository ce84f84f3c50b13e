"""The pipeline that the tools share: sample a motion, fit it, and put it together with what stays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...animation import modes
from ...animation.curves.curve import ADDED, BEZIER, CONSTANT, GENERATED, KEYFRAME, LINEAR, SAME_TIME, Curve
from ...animation.curves.edit import has_key, spliced, with_keys_at
from ...animation.samples import DENSE_RUN, POSE_TOLERANCE, Samples, sample
from ...animation.track import Keying, Motion, Track
from ...arrays import Array, nearest_index
from ...fit import Path
from ...fit.channels import STILL
from ...fit.columns import PosedPath
from ...rotations import kernels
from .. import beyond_keys
from ..halfway_keys import with_spins_of, without_false_flips
from ..plan import Edit, Plan, Promise
from . import fit_inputs, unwelcome_keys


@dataclass(frozen=True, eq=False)
class Refit:
    """New curves of `mode` that play `motion`, with the source's key times kept."""

    source: Track
    motion: Motion
    mode: str
    tolerance: float
    step: float = 1.0
    # Only with the source's own mode: keys outside these frames stay.
    window: tuple[float, float] | None = None
    # Replaces the source's interpolation inside the window.
    interpolation: int | None = None
    every_step: bool = False
    # The motion differs from the source's between poses, so repeats of a loop compare at the poses only.
    moves: bool = False
    # Builds the fitter's path in place of the usual one; the source's keys then need not stay.
    tracer: Callable[[Samples, Array], Path] | None = None

    def plan(self) -> Plan[Edit]:
        edit = yield from self._kept_or_baked()
        if self.tracer is None:
            unwelcome_keys.excuse_misses_between_frames(edit, self.tolerance)
        return edit

    def _kept_or_baked(self) -> Plan[Edit]:
        source = self.source
        if not source.continues or beyond_keys.can_be_kept(source):
            edit = yield from self._keeping_outside()
            if edit is not None:
                return edit
        key_times = beyond_keys.baked_key_times(source)
        curves, promise = yield from self._fit(key_times, anchored=False)
        curves = [_with_repeats_as_poses(curve, key_times, source) for curve in curves]
        note = (
            f"its loop, extrapolation or modifiers cannot be kept exactly in {self.mode}, so frames "
            f"{key_times[0]:g} to {key_times[-1]:g} were baked; outside them it now holds still"
        )
        return Edit(self._track(curves), promise, self.moves, [note])

    def _keeping_outside(self) -> Plan[Edit | None]:
        source = self.source
        start, end = self._whole_easings()
        key_times = source.key_times
        partial = start > key_times[0] or end < key_times[-1]
        if partial:
            key_times = beyond_keys.with_other_times(key_times, np.array([start, end]))
            key_times = key_times[(key_times >= start - SAME_TIME) & (key_times <= end + SAME_TIME)]
        curves, promise = yield from self._fit(key_times, anchored=partial)
        if partial:
            curves, promise = self._spliced(curves, promise)
        fitted = self._track(curves)
        if not source.continues:
            if source.loop is not None:
                fitted = beyond_keys.continuations(source, self.motion, fitted)[0]
            return Edit(fitted, promise, self.moves)
        return self._continued(fitted, promise)

    def _continued(self, fitted: Track, promise: Promise) -> Edit | None:
        source = self.source
        times = beyond_keys.check_times(source, source.key_times if self.moves else promise.times[~promise.is_probe])
        beyond = Promise.within(self.tolerance, times, self.motion(times))
        for candidate in beyond_keys.continuations(source, self.motion, fitted):
            if beyond.holds_for(candidate) and self._closes(candidate):
                return Edit(candidate, promise.extended(times, beyond.orientations, self.tolerance), self.moves)
        return None

    def _closes(self, candidate: Track) -> bool:
        """Whether repeats with an offset land on the source's poses, for which the samples may be too few."""
        if self.source.loop is None or not self.source.loop.has_offset:
            return True
        times = beyond_keys.repeated_poses(self.source)
        return bool(np.all(kernels.distance(candidate.orientations(times), self.motion(times)) <= self.tolerance))

    def _whole_easings(self) -> tuple[float, float]:
        """The window inside the keys, widened so that it cuts no easing equation."""
        first, last = self.source.key_times[[0, -1]]
        ends = np.clip(self.window or (first, last), first, last)
        while self.window is not None:
            before = ends.copy()
            for curve in self.source.keyed:
                key = np.searchsorted(curve.times, ends) - 1
                cut = (key >= 0) & (key < len(curve) - 1) & (curve.interpolation[key] > BEZIER) & ~has_key(curve, ends)
                ends = np.where(cut, curve.times[np.minimum(key + np.array([0, 1]), len(curve) - 1)], ends)
            if np.array_equal(before, ends):
                break
        return float(ends[0]), float(ends[1])

    def _fit(self, key_times: Array, *, anchored: bool) -> Plan[tuple[list[Curve], Promise]]:
        source = self.source
        poses = key_times
        if not self.every_step and self.interpolation is None:
            key_times = beyond_keys.with_other_times(key_times, fit_inputs.times_before_jumps(source, key_times))
        samples = sample(source, key_times, self.step)
        samples = samples.on_grid() if self.every_step else samples
        # Slopes at the keys come from the same call, which costs hardly more than the call itself.
        nudged = fit_inputs.nudged(key_times) if len(key_times) < len(samples.times) / 2 else np.empty(0)
        both = self.motion(np.concatenate([samples.times, nudged]) if nudged.size else samples.times)
        orientations, nudged_poses = both[:, : len(samples.times)], both[:, len(samples.times) :]
        limits = samples.limits(self.tolerance)
        if self.tracer is not None:
            (curves,) = yield [self.tracer(samples, orientations)]
        else:
            limits[np.searchsorted(samples.times, poses)] = min(self.tolerance, POSE_TOLERANCE)
            curves = yield from self._fit_through_keys(samples, orientations, nudged_poses, key_times, anchored)
        curves = self._marked(self._without_false_flips(curves, samples))
        return curves, Promise(samples.times, orientations, limits, samples.is_probe)

    def _fit_through_keys(
        self, samples: Samples, orientations: Array, nudged_poses: Array, key_times: Array, anchored: bool
    ) -> Plan[list[Curve]]:
        values = self._values(samples, orientations, anchored)
        interpolation, easing, timing = self._style(key_times)
        if self.every_step:
            return _on_every_step(samples, values, interpolation)
        only_keys = len(samples.times) == len(key_times) and np.all(interpolation <= BEZIER)
        if only_keys and (len(key_times) > DENSE_RUN or np.all(interpolation[:-1] != BEZIER)):
            return [Curve.through(key_times, row, interpolation) for row in values]
        may_split = unwelcome_keys.forces_keys(self.source, samples.times, self.step)
        values = unwelcome_keys.without_long_steps(self.mode, samples, values, may_split)
        nudged_poses = nudged_poses if nudged_poses.size else self.motion(fit_inputs.nudged(key_times))
        slopes, corners = fit_inputs.slopes_and_corners(self.mode, nudged_poses, samples, values)
        path = PosedPath(
            mode=self.mode,
            times=samples.times,
            values=values,
            orientations=orientations,
            limits=fit_inputs.fit_limits(samples, values, self.tolerance),
            off_grid=samples.off_grid,
            protected=np.zeros(values.shape, bool),
            knots=samples.knots,
            corners=corners,
            slopes=slopes,
            interpolation=interpolation,
            easing=easing,
            timing=timing,
            sheet=np.full(len(samples.times), hash(self.source.origin)),
            is_alone=np.full(len(samples.times), self.source.origin is None),
            may_split=may_split,
            opens_columns=np.full(len(samples.times), self.source.keying is not Keying.FREE),
        )
        return (yield from unwelcome_keys.fitted(path, samples))

    def _style(self, key_times: Array) -> tuple[Array, Array, Array]:
        interpolation, easing, timing = fit_inputs.inherited_style(self.source, key_times)
        if self.interpolation is not None:
            start, end = self.window or (-np.inf, np.inf)
            inside = (key_times >= start - SAME_TIME) & (key_times < end - SAME_TIME)
            interpolation[inside], timing[:, inside] = self.interpolation, 1 / 3
        return interpolation, easing, timing

    def _values(self, samples: Samples, orientations: Array, anchored: bool) -> Array:
        source, mode = self.source, self.mode
        comparable = mode == source.mode or (modes.is_euler(mode) and modes.is_euler(source.mode))
        ends = source.values(samples.times[[0, -1]]) if comparable else modes.identity(mode)[:, None]
        values = fit_inputs.channel_values(mode, orientations, samples, ends[:, 0], self.tolerance)
        if mode != source.mode:
            return values
        if not modes.is_euler(mode):
            # Keys need not have length 1; meet those at both ends.
            rows = slice(None) if mode == modes.QUATERNION else slice(1, None)
            sizes = np.where(kernels.length(ends[rows]) > 1e-6, kernels.length(ends[rows]), 1.0)
            values[rows] *= np.interp(samples.times, samples.times[[0, -1]], sizes) / kernels.length(values[rows])
        if anchored:
            values[:, [0, -1]] = modes.respelling_towards(mode, ends, values[:, [0, -1]])(ends)
        return values

    def _without_false_flips(self, curves: list[Curve], samples: Samples) -> list[Curve]:
        """A long way with samples on it follows the motion."""
        if all(len(curve) >= len(samples.times) for curve in curves):
            return curves
        track = Track(self.mode, tuple(curves), modes.identity(self.mode))
        halved = without_false_flips(track, lambda spans: np.diff(nearest_index(samples.times, spans.T))[:, 0] > 1)
        if halved is track or self.tracer is not None:
            return halved.keyed
        return [with_keys_at(curve, halved.key_times) for curve in halved.keyed]  # all channels share their frames

    def _marked(self, curves: list[Curve]) -> list[Curve]:
        added_type = ADDED if self.tracer is None else KEYFRAME
        own = self.mode == self.source.mode
        marks = [
            fit_inputs.source_key_marks(self.source, channel if own else None, curve.times, added_type)
            for channel, curve in enumerate(curves if own else curves[:1])
        ]
        return [
            replace(curve, key_types=marks[channel * own][0], selected=marks[channel * own][1])
            for channel, curve in enumerate(curves)
        ]

    def _spliced(self, middles: list[Curve], promise: Promise) -> tuple[list[Curve], Promise]:
        source = self.source
        last = np.array([[curve.values[-1]] for curve in middles])
        tail = modes.respelling_towards(self.mode, source.values(promise.times[-1:]), last)
        curves = []
        for channel, (curve, middle) in enumerate(zip(source.curves, middles, strict=True)):
            curve = curve or Curve.through(middle.times[:1], source.rest[channel : channel + 1])
            if source.continues:
                curve = with_keys_at(curve, source.key_times[[0, -1]])
            curve = spliced(curve, middle, tail.sign[channel, 0], tail.offset[channel, 0])
            curves.append(replace(curve, cycles=None) if source.continues else curve)
        times = sample(source, source.key_times, self.step, probes=False).times
        times = times[(times < promise.times[0]) | (times > promise.times[-1])]
        curves = with_spins_of(source, source.with_curves(curves)).keyed
        return curves, promise.extended(times, source.orientations(times), min(self.tolerance, POSE_TOLERANCE))

    def _track(self, curves: list[Curve]) -> Track:
        source = self.source
        if self.mode != source.mode:
            return Track(self.mode, tuple(curves), modes.identity(self.mode), source.playback)
        # A channel that had no curve and still does not move gets none.
        return source.with_curves(
            [
                None if old is None and np.abs([new.values, new.left[1], new.right[1]] - rest).max() < STILL else new
                for old, new, rest in zip(source.curves, curves, source.rest, strict=True)
            ]
        )


def _on_every_step(samples: Samples, values: Array, interpolation: Array) -> list[Curve]:
    """Straight lines from sample to sample. Where the source steps, it holds, and jumps onto the next key."""
    held = np.abs(np.diff(values, append=values[:, -1:])).max(axis=0) < STILL
    held[samples.knots[1:] - 1] = True
    held &= interpolation[samples.segment] == CONSTANT
    return [Curve.through(samples.times, row, np.where(held, CONSTANT, LINEAR)) for row in values]


def _with_repeats_as_poses(curve: Curve, key_times: Array, source: Track) -> Curve:
    """Keys that stand for a baked loop hold the animator's poses, so they are not ours to take out."""
    repeats = np.isin(curve.times, np.setdiff1d(key_times, source.key_times))
    return replace(curve, key_types=np.where(repeats, GENERATED, curve.key_types).astype(np.uint8))
