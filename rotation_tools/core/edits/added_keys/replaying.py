"""Make the animator's edits of our curves again, on the curves that were there before ours."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...animation import modes
from ...animation.curves.automatic import with_automatic_handles
from ...animation.curves.curve import ADDED, ALIGNED, AUTO_CLAMPED, BEZIER, SAME_TIME, Curve, at_or_before
from ...animation.curves.edit import handle_offsets, has_key, with_keys_at
from ...animation.samples import POSE_TOLERANCE
from ...animation.track import Track
from ...arrays import Array, nearest_index
from ...diagnosis.track_flips import verdict_of
from ...rotations import kernels
from ..unflip import keyed_like_the_others
from .recognising import origins, pose_times, stored

# A handle whose slope or length differs by more than this share was moved by hand; less is Blender's rounding.
_SAME_HANDLE = 2e-3
# Blender keeps a handle about this many frames from its key.
_LEAST_REACH = 1.1e-3
# A handle whose height differs by less than this was not turned, however near to zero its key is.
_LEAST_RISE = 1e-6


def replayed(present: Track, written: Track, earlier: Track) -> Track:
    """`earlier`, with all that was done to the poses of `written` to make `present`."""
    # A channel that had no curve keeps one key, as nothing else holds the value that it had.
    channels = [
        _Channel(now, old, before or keyed_like_the_others(earlier, index, earlier.key_times[:1]))
        if now and old
        else None
        for index, (now, old, before) in enumerate(zip(present.curves, written.curves, earlier.curves, strict=True))
    ]
    same_channels = all((now is None) == (old is None) for now, old in zip(present.curves, written.curves, strict=True))
    if same_channels and all(channel.is_untouched for channel in channels if channel):
        return present.with_curves([each.as_before() if each else None for each in channels])

    times = pose_times(present)
    poses, signs = present.orientations(times), _signs(written, earlier)
    reposed = np.concatenate([np.empty(0), *(each.now.times[each.has_new_value] for each in channels if each)])

    def merged(*, as_spelled_before: bool, all_channels: bool) -> Track:
        return present.with_curves(
            [
                channel.merged(sign, reposed if as_spelled_before else None, all_channels) if channel else now
                for channel, now, sign in zip(channels, present.curves, signs, strict=True)
            ]
        )

    def keeps_poses(track: Track) -> bool:
        return bool(kernels.distance(track.orientations(times), poses).max() <= POSE_TOLERANCE / 10)

    # A channel that was keyed only because the others were goes back to having no key there, if no pose needs it.
    for all_channels in (False, True):
        candidates = [merged(as_spelled_before=each, all_channels=all_channels) for each in (True, False)]
        if exact := list(filter(keeps_poses, candidates)):
            # Beside a key that was changed in its new spelling, the old spelling can look like a spin.
            return min(exact, key=lambda track: verdict_of(track).is_spin.sum())
    # A pose that was keyed on some channels only leaned on our keys in the others, so those get a key there too.
    last = candidates[-1]
    rows = zip(last.curves, present.values(times), last.values(times), strict=True)
    return last.with_curves(
        [
            curve if curve is None or np.allclose(wanted, played) else _keyed_on(curve, times, wanted)
            for curve, wanted, played in rows
        ]
    )


def _keyed_on(curve: Curve, times: Array, values: Array) -> Curve:
    is_missing = ~has_key(curve, times)
    model = curve.take(at_or_before(curve.times, times[is_missing]))
    added = Curve.through(times[is_missing], values[is_missing], model.interpolation, easing=model.easing)
    order = np.argsort(np.concatenate([curve.times, added.times]))
    return _with_inserted(curve.with_keys_of([curve, added]).take(order), order >= len(curve))


def _signs(written: Track, earlier: Track) -> list[Array]:
    """For each written key of each channel, −1 where the channel was turned upside down to remove a flip."""
    times = written.key_times
    signs = modes.respelling_towards(written.mode, earlier.values(times), written.values(times)).sign
    return [
        row[nearest_index(times, curve.times)] if curve else row
        for row, curve in zip(signs, written.curves, strict=True)
    ]


def _gaps(curve: Curve) -> Array:
    """(2, n): the time to the key before and to the key after, or 1 at the ends."""
    gaps = np.diff(curve.times, prepend=curve.times[0] - 1, append=curve.times[-1] + 1)
    return np.array([gaps[:-1], gaps[1:]])


def _with_offsets(curve: Curve, offsets: Array) -> Curve:
    left, right = offsets + np.array([curve.times, curve.values])
    return with_automatic_handles(replace(curve, left=left, right=right))


class _Channel:
    """One curve as it is `now`, as it was `written`, and `before` that. Masks run over the keys that it has now."""

    def __init__(self, now: Curve, written: Curve, before: Curve) -> None:
        self.now, self.written, self.before = now, written, before
        self.origin, self.in_place = origins(now, written)
        self.is_known = self.origin >= 0
        self.was = was = written.take(self.origin)
        self.has_new_value = ~self.is_known | (stored(now.values) != stored(was.values))
        self.was_there = self.is_known & has_key(before, was.times)
        self.is_filler = self.in_place & ~self.was_there & (was.key_types != ADDED)
        # A new key takes on the interpolation of the segment that it is put into.
        model = written.take(np.where(self.is_known, self.origin, at_or_before(written.times, now.times)))
        self.has_own_interpolation = now.interpolation != model.interpolation
        self.has_own_interpolation |= (now.interpolation > BEZIER) & np.any(
            stored(now.easing) != stored(model.easing), axis=0
        )
        self.has_own_handles = self._own_handles()

    def _own_handles(self) -> Array:
        """Those that the animator set. Blender itself aligns a new key's, and shortens those of its neighbours."""
        now, was = self.now, self.was
        retyped = np.where(self.is_known, now.handle_types != was.handle_types, now.handle_types != ALIGNED)
        (reach, rise), (old_reach, old_rise) = (handle_offsets(each).swapaxes(0, 1) for each in (now, was))
        rounding = 4 * np.spacing(np.abs(stored(np.array([now.times, now.values]))))
        slack = _SAME_HANDLE * np.abs(old_reach) + rounding[0] + _LEAST_REACH
        allowed = slack * np.abs(old_rise) + (rounding[1] + _LEAST_RISE) * np.abs(old_reach)
        turned = np.abs(rise * old_reach - old_rise * reach) > allowed
        same_neighbour = np.abs(_gaps(now) - _gaps(self.written)[:, self.origin]) <= SAME_TIME
        dragged = (turned | (same_neighbour & (np.abs(reach - old_reach) > slack))) & ~now.automatic & self.in_place
        return np.any(retyped | dragged, axis=0)

    @property
    def is_untouched(self) -> bool:
        is_pose = self.now.key_types != ADDED
        same = self.in_place & (self.was.key_types != ADDED) & ~self.has_own_interpolation & ~self.has_own_handles
        same_settings = (self.now.cycles, self.now.extrapolates) == (self.written.cycles, self.written.extrapolates)
        return bool(same_settings and same[is_pose].all() and is_pose.sum() == np.sum(self.written.key_types != ADDED))

    def as_before(self) -> Curve:
        key = nearest_index(self.now.times, self.before.times)
        marks: dict[str, Any] = {"key_types": self.now.key_types[key], "selected": self.now.selected[key]}
        result = replace(self.before, **marks, smooths=self.now.smooths, sampler=self.now.sampler)
        return result if result.smooths == self.before.smooths else with_automatic_handles(result)

    def merged(self, sign: Array, reposed: Array | None, with_fillers: bool) -> Curve:
        """The poses in the style they had before. With `reposed`, all on other frames get their old values too."""
        kept = (self.now.key_types != ADDED) & (with_fillers | ~self.is_filler)
        if not kept.any():
            kept = self.now.key_types != ADDED
        result, was_there, was_at = self.now.take(kept), self.was_there[kept], self.was.times[kept]
        before = self.before
        old = before.take(
            np.where(was_there, nearest_index(before.times, was_at), at_or_before(before.times, result.times))
        )
        as_spelled = was_there & (reposed is not None and ~np.isin(result.times, reposed))
        result.values[as_spelled] = old.values[as_spelled]
        inherits = ~self.has_own_interpolation[kept]
        result.interpolation[inherits], result.easing[:, inherits] = (
            old.interpolation[inherits],
            old.easing[:, inherits],
        )

        own = self.has_own_handles[kept]
        # A handle that was set beside a key of ours keeps its share of what is now a longer segment.
        offsets = handle_offsets(result) * (_gaps(result) / _gaps(self.now)[:, kept])[:, None]
        restored = was_there & ~own
        offsets[..., restored] = handle_offsets(old)[..., restored]
        offsets[:, 1, restored] *= np.where(as_spelled, 1.0, sign[self.origin[kept]])[restored]
        result.handle_types[:, restored] = old.handle_types[:, restored]
        return _with_inserted(_with_offsets(result, offsets), ~was_there & ~own)


def _with_inserted(curve: Curve, is_new: Array) -> Curve:
    """Give new keys the handles that Blender would: automatic, unless they cut a segment whose handles were set."""
    if not is_new.any():
        return curve
    offsets, types = handle_offsets(curve), np.where(is_new, AUTO_CLAMPED, curve.handle_types).astype(np.uint8)
    others = curve.take(~is_new)
    if len(others) > 1:
        cuts = is_new & np.pad(others.has_set_handles, 1)[np.searchsorted(others.times, curve.times)]
        cut = with_keys_at(others, curve.times[cuts])
        there = has_key(cut, curve.times)
        offsets[..., there] = handle_offsets(cut)[..., nearest_index(cut.times, curve.times[there])]
        types[:, cuts] = ALIGNED
    return _with_offsets(replace(curve, handle_types=types), offsets)
