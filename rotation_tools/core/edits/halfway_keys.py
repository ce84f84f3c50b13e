"""New keys must not make a long way that is meant look like a flip, or the next fix would reverse it."""

from collections.abc import Callable

import numpy as np

from ..animation import modes
from ..animation.curves.curve import ADDED, BEZIER, CONSTANT, SAME_TIME
from ..animation.curves.edit import with_keys_at
from ..animation.samples import ONE_FRAME
from ..animation.track import Track
from ..arrays import Array
from ..diagnosis.track_flips import cut_ways, flip_spans, verdict_of

_MAX_HALVINGS = 6
# No flip is seen where every channel's keys are nearer than this to each other.
_SHORT_STEP = 0.7


def may_flip(track: Track) -> bool:
    """A quick look that rules out most tracks without evaluating them."""
    step = _SHORT_STEP if modes.is_euler(track.mode) else _SHORT_STEP / 2
    return any(len(curve) > 1 and np.abs(curve.values[1:] - curve.values[:-1]).max() > step for curve in track.keyed)


def without_false_flips(track: Track, is_meant: Callable[[Array], Array]) -> Track:
    """The same motion, with a key halfway along each seeming flip whose span (2, n) `is_meant`."""
    for _ in range(_MAX_HALVINGS if may_flip(track) else 0):
        spans, channels = flip_spans(track)
        if not spans.size:
            break
        middles = spans.mean(axis=0)
        middles = np.where(
            spans[1] - spans[0] > 2 * (np.abs(np.rint(middles) - middles) + SAME_TIME), np.rint(middles), middles
        )
        keyed = [curve is not None for curve in track.curves]
        kinds = np.where(channels[keyed], [curve.kinds_at(middles) for curve in track.keyed], -1)
        chosen = is_meant(spans) & np.all(kinds <= BEZIER, axis=0) & np.any(kinds > CONSTANT, axis=0)
        if not chosen.any():
            break
        track = track.with_curves(
            [
                curve and with_keys_at(curve, np.unique(middles[chosen & row]), key_type=ADDED)
                for curve, row in zip(track.curves, channels, strict=True)
            ]
        )
    return track


def with_spins_of(source: Track, result: Track) -> Track:
    """`result`, with no part of a spin of `source` looking like a flip, as 53→360 does once it is cut from 0→360."""

    def is_in_spin(spans: Array) -> Array:
        spinning = verdict_of(source).is_spin
        for way in cut_ways(source):
            spinning[way.segments] |= not way.is_flip
        at = np.searchsorted(source.key_times, spans.mean(axis=0))
        return np.pad(spinning, 1)[at] & (spans[1] - spans[0] > ONE_FRAME)

    return without_false_flips(result, is_in_spin)
