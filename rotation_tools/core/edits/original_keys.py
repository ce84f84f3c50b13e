"""Refit with no key added: the poses stay exact, and the way between them is as near as handles allow."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..animation import modes
from ..animation.curves.automatic import with_automatic_handles
from ..animation.curves.curve import ADDED, AUTO_CLAMPED, BEZIER, BREAKDOWN, SAME_TIME, Curve
from ..animation.curves.edit import has_key
from ..animation.samples import POSE_TOLERANCE, PROBE_TOLERANCE, Samples, frame_grid, sample
from ..animation.track import Keying, Refusal, Track
from ..arrays import Array, beside
from ..fit.fitter import STILL
from ..fit.handles import NEAR_ENOUGH
from ..rotations import kernels
from . import beyond_keys, fit_inputs
from .added_keys import has_added_keys, pose_times
from .fitted_handles import with_fitted_handles, with_slopes
from .key_choice import KeyChoice
from .plan import Edit, Plan, Promise
from .refit import Refit

# A long way through the channels is kept only if it is this much nearer to the motion than the short one.
_LONG_WAY_GAIN = np.radians(10.0)


def refit_for(choice: KeyChoice, *arguments: Any, **options: Any) -> Refit:
    """The `Refit` that adds the keys of `choice`."""
    if choice.adds_none:
        return replace(OriginalKeys(*arguments, **options), automatic=choice.is_automatic)
    return replace(Refit(*arguments, **options), every_step=choice.keys == "EVERY_STEP")


def with_added_marked(edit: Edit, source: Track) -> Edit:
    """Removing a flip can cut segments, which leaves breakdowns on new frames. Those are ours."""
    track = edit.track
    if len(track.key_times) > len(source.key_times):
        known = Curve.through(source.key_times, source.key_times)

        def marked(curve: Curve) -> Curve:
            is_ours = (curve.key_types == BREAKDOWN) & ~has_key(known, curve.times)
            return replace(curve, key_types=np.where(is_ours, ADDED, curve.key_types).astype(np.uint8))

        edit.track = track.with_curves([each and marked(each) for each in track.curves])
    return edit


def held_to(choice: KeyChoice, source: Track, edit: Edit, tolerance: float) -> Plan[Edit]:
    """An edit that may have only respelled keys, refitted if it has keys or handles that `choice` rules out."""
    track = with_added_marked(edit, source).track
    keeps_handles = not choice.is_automatic or all(np.all(each.handle_types == AUTO_CLAMPED) for each in track.keyed)
    if not choice.adds_none or (keeps_handles and not has_added_keys(track)):
        return edit
    track = replace(track, action=source.action, origin=source.origin)
    return (yield from refit_for(choice, track, track.orientations, track.mode, tolerance).plan())


@dataclass(frozen=True, eq=False)
class OriginalKeys(Refit):
    """A `window` must start and end on poses. The edit's error is its drift from `motion`."""

    automatic: bool = False  # the handles are left to Blender

    def plan(self) -> Plan[Edit]:
        edit = None
        if not self.source.continues or beyond_keys.can_be_kept(self.source):
            edit = yield from self._keeping_outside()
        if edit is None:
            raise Refusal(
                f"In '{self.source.action}', its loop or modifiers cannot be kept in {self.mode} without adding keys. "
                "Set Keys to As Needed, or bake the action."
            )
        if self.automatic:
            edit.track = edit.track.with_curves([each and self._left_to_blender(each) for each in edit.track.curves])
        edit.moves = True
        self._describe_drift(edit)
        return edit

    def _left_to_blender(self, curve: Curve) -> Curve:
        """Keys on a seam keep their handles, or the motion outside the window would change."""
        (start, end), (first, last) = self._whole_easings(), self.source.key_times[[0, -1]]
        inside = ((curve.times > start + SAME_TIME) | (start <= first)) & (
            (curve.times < end - SAME_TIME) | (end >= last)
        )
        types = np.where(inside, AUTO_CLAMPED, curve.handle_types).astype(np.uint8)
        return with_automatic_handles(replace(curve, handle_types=types, smooths=self.source.keyed[0].smooths))

    def _fit(self, key_times: Array, *, anchored: bool) -> Plan[tuple[list[Curve], Promise]]:
        key_times = np.setdiff1d(key_times, np.setdiff1d(self.source.key_times, pose_times(self.source)))
        samples = sample(self.source, key_times, self.step)
        orientations = self.motion(samples.times)
        values = self._values(samples, orientations, anchored)
        if self.source.loop is None or not self.source.loop.has_offset:
            values = self._by_the_nearer_way(samples, orientations, values)
        is_fcurve = self.source.keying is Keying.FREE
        interpolation, easing, timing = (
            self._style(key_times) if is_fcurve else fit_inputs.inherited_style(self.source, key_times)
        )
        curves = [Curve.through(key_times, row[samples.knots], interpolation, easing=easing) for row in values]
        if self.automatic or len(samples.times) == len(key_times):
            curves = list(map(with_automatic_handles, curves)) if anchored else curves
        else:
            curves = yield from self._with_handles(curves, timing, samples, (values, orientations), anchored)
        limits = np.full(len(samples.times), np.inf)
        limits[samples.knots] = min(self.tolerance, POSE_TOLERANCE)
        return self._marked(curves), Promise(samples.times, orientations, limits, samples.is_probe)

    def _by_the_nearer_way(self, samples: Samples, orientations: Array, values: Array) -> Array:
        """Past a lock, the channels that follow the motion swing further than two keys can. Respell those keys."""
        mode, knots = self.mode, samples.knots
        short = modes.respelling_towards(mode, values[:, knots[1:]], values[:, knots[:-1]])
        is_long = np.any((short.sign != 1) | (short.offset != 0), axis=0) & (np.diff(knots) > 1)
        for segment in np.flatnonzero(is_long):
            first, last = knots[segment : segment + 2]
            way = orientations[:, first : last + 1]
            travel = np.append(0.0, np.cumsum(kernels.distance(way[:, :-1], way[:, 1:])))
            if travel[-1] > np.pi and not self.automatic:  # fitted handles can bend round a spin
                continue
            respelled = modes.respelling_towards(mode, values[:, [last]], values[:, [first]])(values[:, last:])
            long_line, short_line = (
                values[:, [first]] + travel / (travel[-1] + kernels.TINY) * (end - values[:, [first]])
                for end in (values[:, [last]], respelled[:, :1])
            )
            long_off, short_off = (
                kernels.distance(modes.orientations(mode, line), way).max() for line in (long_line, short_line)
            )
            if short_off < long_off + _LONG_WAY_GAIN:
                values = np.hstack([values[:, :first], short_line[:, :-1], respelled])
        return values

    def _with_handles(
        self, curves: list[Curve], timing: Array, samples: Samples, wanted: tuple[Array, Array], anchored: bool
    ) -> Plan[list[Curve]]:
        (values, _), times, kinds = wanted, curves[0].times, curves[0].interpolation[:-1]
        slopes, corners = fit_inputs.slopes_and_corners(
            self.mode, self.motion(fit_inputs.nudged(times)), samples, values
        )
        moved = np.abs(values - values[:, samples.knots[samples.segment]]).max(axis=0)
        change = np.abs(np.diff(values[:, samples.knots])).max(axis=0)
        holds = np.maximum(samples.worst_per_segment(moved), change) < STILL
        # A move that eases into or out of a hold keeps a flat handle there.
        slopes = np.where(corners, slopes, slopes.mean(axis=0))
        at_rest = beside(holds) & ~corners
        slopes[..., at_rest] = 0.0
        lengths = timing[:, :-1] * np.diff(times)
        reach = np.array([-np.append(lengths[0, 0], lengths[1]), np.append(lengths[0], lengths[1, -1])])
        curves = [with_slopes(each, reach, slopes[:, row], beside(kinds == BEZIER)) for row, each in enumerate(curves)]

        is_fcurve = self.source.keying is Keying.FREE  # a file's keys keep their kind, and its handles their length
        pinned = at_rest.copy()
        pinned[[0, -1]] |= anchored or self.source.continues  # it goes on beyond them with that slope
        # Another interpolation stays where it is near enough, or nearer than handles can get.
        own_error = self._worst_errors(curves, samples, wanted[1]) if np.any(kinds != BEZIER) else np.inf
        chosen = ~holds & ((kinds == BEZIER) | ((own_error > NEAR_ENOUGH) & is_fcurve))
        while True:
            both_sides = np.append(chosen, True) & np.append(True, chosen)
            start = [
                with_slopes(_as_bezier(each, chosen), reach, slopes[:, row], beside(chosen))
                for row, each in enumerate(curves)
            ]
            fixed = pinned | (~both_sides & ~corners)
            fitted = yield from with_fitted_handles(
                self.mode, start, samples, wanted, chosen, ~corners, fixed, is_fcurve
            )
            replaced = chosen & (kinds != BEZIER)
            no_gain = replaced.any() and replaced & (self._worst_errors(fitted, samples, wanted[1]) >= own_error)
            if not np.any(no_gain):
                return fitted
            chosen &= ~no_gain

    def _worst_errors(self, curves: list[Curve], samples: Samples, orientations: Array) -> Array:
        played = Track(self.mode, tuple(curves), modes.identity(self.mode)).orientations(samples.times)
        return samples.worst_per_segment(kernels.distance(played, orientations))

    def _continued(self, fitted: Track, promise: Promise) -> Edit | None:
        """Repeats must land on the poses. Whatever else plays outside the keys counts as drift."""
        source = self.source
        candidate = next(filter(self._closes, beyond_keys.continuations(source, self.motion, fitted)), None)
        if candidate is None:
            return None
        if self.automatic:
            pairs = zip(fitted.curves, candidate.curves, strict=True)
            candidate = fitted.with_curves(
                [
                    own and other and replace(own, extrapolates=other.extrapolates, cycles=other.cycles)
                    for own, other in pairs
                ]
            )
        if source.loop is None or not self.moves:
            times = frame_grid(*beyond_keys.baked_span(source), 1.0, 0.0)
            times = times[(times < source.key_times[0]) | (times > source.key_times[-1])]
            promise = promise.extended(times, self.motion(times), np.inf)
        return Edit(candidate, promise)

    def _closes(self, candidate: Track) -> bool:
        if self.source.loop is None or not self.source.loop.has_offset:
            return True
        poses = pose_times(self.source)
        times = beyond_keys.repeated_poses(
            self.source.with_curves([Curve.through(poses, 0 * poses, cycles=self.source.loop)])
        )
        return bool(np.all(kernels.distance(candidate.orientations(times), self.motion(times)) <= self.tolerance))

    def _describe_drift(self, edit: Edit) -> None:
        promise = edit.promise
        errors = promise.errors(edit.track)
        worst = np.argmax(errors * ~promise.is_probe)
        if errors[worst] > self.tolerance:
            edit.worst_frame = float(promise.times[worst])
            edit.notes.append(
                f"with no key added it drifts {np.degrees(errors[worst]):.2f}° on frame {edit.worst_frame:g}"
            )
        order, poses = np.argsort(promise.times), edit.track.key_times
        way, segment = promise.orientations[:, order], np.searchsorted(poses, promise.times[order][1:] - SAME_TIME)
        travel = np.bincount(segment, kernels.distance(way[:, :-1], way[:, 1:]), len(poses) + 1)
        astray = np.bincount(segment, errors[order][1:] > max(self.tolerance, PROBE_TOLERANCE), len(poses) + 1) > 0
        for lost in np.flatnonzero(((travel > np.pi + PROBE_TOLERANCE) & astray)[1:-1]):
            edit.notes.append(
                f"the spin on frames {poses[lost]:g}–{poses[lost + 1]:g} cannot be held without a key; "
                "key a pose on the way, or set Keys to As Needed"
            )


def _as_bezier(curve: Curve, segments: Array) -> Curve:
    return replace(
        curve, interpolation=np.where(np.append(segments, False), BEZIER, curve.interpolation).astype(np.uint8)
    )
