"""Refit with no key added: the poses stay exact, and the way between them is as near as handles allow."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...animation.curves.automatic import with_automatic_handles
from ...animation.curves.curve import AUTO_CLAMPED, SAME_TIME, Curve
from ...animation.samples import POSE_TOLERANCE, PROBE_TOLERANCE, frame_grid, sample
from ...animation.track import Keying, Refusal, Track
from ...arrays import Array
from ...rotations import kernels
from .. import beyond_keys
from ..added_keys.recognising import added_times, has_added_keys, pose_times, with_new_keys_marked
from ..plan import Edit, Plan, Promise, together
from . import fit_inputs
from .key_choice import KeyChoice
from .pose_curves import PoseCurves
from .refit import Refit


def refit_for(choice: KeyChoice, *arguments: Any, **options: Any) -> Refit:
    """The `Refit` that adds the keys of `choice`."""
    if choice.adds_none:
        return replace(OriginalKeys(*arguments, **options), automatic=choice.is_automatic)
    return replace(Refit(*arguments, **options), every_step=choice.keys == "EVERY_STEP")


def held_to(choice: KeyChoice, source: Track, edit: Edit, tolerance: float) -> Plan[Edit]:
    """An edit that may have only respelled keys, refitted if it has keys or handles that `choice` rules out."""
    edit.track = track = with_new_keys_marked(edit.track, source)
    keeps_handles = not choice.is_automatic or all(np.all(each.handle_types == AUTO_CLAMPED) for each in track.keyed)
    if not choice.adds_none or (keeps_handles and not has_added_keys(track)):
        return edit
    track = replace(track, action=source.action, origin=source.origin, keying=source.keying)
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
        _note_drift(edit, replace(edit.track, keying=self.source.keying), self.tolerance)
        return edit

    def _left_to_blender(self, curve: Curve) -> Curve:
        """Keys on a seam keep their handles, or the motion outside the window would change."""
        (start, end), (first, last) = self._whole_easings(), self.source.key_times[[0, -1]]
        after_start = (curve.times > start + SAME_TIME) | (start <= first)
        before_end = (curve.times < end - SAME_TIME) | (end >= last)
        types = np.where(after_start & before_end, AUTO_CLAMPED, curve.handle_types).astype(np.uint8)
        return with_automatic_handles(replace(curve, handle_types=types, smooths=self.source.keyed[0].smooths))

    def _fit(self, key_times: Array, *, anchored: bool) -> Plan[tuple[list[Curve], Promise]]:
        source, is_fcurve = self.source, self.source.keying is Keying.FREE
        key_times = np.setdiff1d(key_times, added_times(source))
        samples = sample(source, key_times, self.step)
        orientations = self.motion(samples.times)
        style = self._style(key_times) if is_fcurve else fit_inputs.inherited_style(source, key_times)
        followed = PoseCurves(self.mode, samples, orientations, self._values(samples, orientations, anchored), *style)
        # A respelled last key would change what a loop adds on each round.
        shortened = followed if source.loop is not None and source.loop.has_offset else followed.with_shortcuts()
        if self.automatic or len(samples.times) == len(key_times):
            curves = list(map(with_automatic_handles, shortened.plain())) if anchored else shortened.plain()
        else:
            tries = yield from together(
                each.fitted(self.motion, goes_on=anchored or source.continues, is_fcurve=is_fcurve)
                for each in dict.fromkeys([shortened, followed])
            )
            curves = min(tries, key=lambda each: followed.worst_errors(each).sum()) if len(tries) > 1 else tries[0]
        limits = np.full(len(samples.times), np.inf)
        limits[samples.knots] = min(self.tolerance, POSE_TOLERANCE)
        return self._marked(curves), Promise(samples.times, orientations, limits, samples.is_probe)

    def _continued(self, fitted: Track, promise: Promise) -> Edit | None:
        """Repeats must land on the poses. Whatever else plays outside the keys counts as drift."""
        source = self.source
        result = next(filter(self._closes, beyond_keys.continuations(source, self.motion, fitted)), None)
        if result is None:
            return None
        if self.automatic:  # only the settings, not the handles that were bent for them
            result = fitted.with_curves(
                [
                    own and other and other.with_keys_of([own])
                    for own, other in zip(fitted.curves, result.curves, strict=True)
                ]
            )
        if source.loop is None or not self.moves:
            times = frame_grid(*beyond_keys.baked_span(source), 1.0, 0.0)
            times = times[(times < source.key_times[0]) | (times > source.key_times[-1])]
            promise = promise.extended(times, self.motion(times), np.inf)
        return Edit(result, promise)

    def _closes(self, candidate: Track) -> bool:
        loop, poses = self.source.loop, pose_times(self.source)
        if loop is None or not loop.has_offset:
            return True
        times = beyond_keys.repeated_poses(self.source.with_curves([Curve.through(poses, 0 * poses, cycles=loop)]))
        return bool(np.all(kernels.distance(candidate.orientations(times), self.motion(times)) <= self.tolerance))


def _note_drift(edit: Edit, played: Track, tolerance: float) -> None:
    promise, order = edit.promise, np.argsort(edit.promise.times)
    errors = promise.errors(played)
    worst = np.argmax(errors * ~promise.is_probe)
    if errors[worst] > tolerance:
        edit.worst_frame = frame = float(promise.times[worst])
        edit.notes.append(f"with no key added it drifts {np.degrees(errors[worst]):.2f}° on frame {frame:g}")

    poses, way = played.key_times, promise.orientations[:, order]
    segment = np.searchsorted(poses, promise.times[order][1:] - SAME_TIME)
    steps, is_astray = kernels.distance(way[:, :-1], way[:, 1:]), errors[order][1:] > max(tolerance, PROBE_TOLERANCE)
    travel, astray = (np.bincount(segment, each, len(poses) + 1)[1:-1] for each in (steps, is_astray))
    for lost in np.flatnonzero((travel > np.pi + PROBE_TOLERANCE) & (astray > 0)):
        edit.notes.append(
            f"the spin on frames {poses[lost]:g}–{poses[lost + 1]:g} cannot be held without a key; "
            "key a pose on the way, or set Keys to As Needed"
        )
