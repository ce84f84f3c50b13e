"""The flip rule on a track, whose channels need not be keyed on the same frames."""

from dataclasses import dataclass

import numpy as np

from ..animation import arcs, modes
from ..animation.curves.curve import SAME_TIME
from ..animation.samples import ONE_FRAME
from ..animation.track import Track
from ..arrays import Array
from ..rotations import kernels
from . import flips
from .dismissals import is_dismissed

# A part of a spin that turns less than this keeps its direction on the shortest arc.
_SAFE_PART = np.pi / 2
# A way that is at most this many times as long as the shortest arc, plus this angle, is a plain turn.
_PLAIN_RATIO, _PLAIN_EXTRA = 1.25, np.radians(4.0)


@dataclass(frozen=True)
class CutWay:
    """A long way between two keys of one channel, with keys of other channels on it."""

    channel: int
    start: float
    end: float
    travel: float
    is_flip: bool
    segments: slice  # those between the track's key times that it covers


def cut_ways(track: Track, *, keep_spins: bool = True) -> list[CutWay]:
    found = []
    for channel in np.flatnonzero(modes.angle_channels(track.mode)).tolist():
        curve = track.curves[channel]
        if curve is None or len(curve) == len(track.key_times):
            continue
        travel = np.abs(np.diff(curve.values))
        if not np.any(travel > np.pi):
            continue
        alone = flips.judge("XYZ", curve.times, curve.values * np.eye(3, 1), keep_spins=keep_spins)
        alone = _heeding_dismissals(alone, track, curve.times, keep_spins)
        at = np.searchsorted(track.key_times, curve.times - SAME_TIME)
        for i in np.flatnonzero((alone.is_flip | alone.is_spin) & (np.diff(at) > 1)):
            start, end = curve.times[i : i + 2].tolist()
            found.append(CutWay(channel, start, end, float(travel[i]), bool(alone.is_flip[i]), slice(at[i], at[i + 1])))
    return found


def verdict_of(track: Track, *, keep_spins: bool = True, values: Array | None = None) -> flips.Verdict:
    """Judge the segments between the track's key times; `values` stand in for those it has there.

    A spin is judged by its own keys. The value it passes at another channel's key says nothing about intent.
    """
    values = track.key_values if values is None else values
    verdict = flips.judge(track.mode, track.key_times, values, keep_spins=keep_spins)
    verdict = _heeding_dismissals(verdict, track, track.key_times, keep_spins)
    verdict = _without_plain_turns(verdict, track)
    spinning = np.zeros_like(verdict.spins)
    for way in cut_ways(track, keep_spins=keep_spins):
        spinning[way.channel, way.segments] = not way.is_flip
    if not spinning.any():
        return verdict
    spins = np.where(spinning, np.abs(np.diff(values)) > _SAFE_PART, verdict.spins)
    return flips.Verdict(verdict.mirrored & ~spinning.any(axis=0), verdict.wraps & ~spinning, spins, verdict.undecided)


def _without_plain_turns(verdict: flips.Verdict, track: Track) -> flips.Verdict:
    """Beside a lock, a plain turn swings two channels within a frame. If set handles follow it, it is no flip."""
    if not (verdict.mirrored.any() and track.mode != modes.QUATERNION and track.is_keyed_together):
        return verdict
    times = track.key_times
    is_set = [each.has_set_handles for each in track.keyed]
    at = np.flatnonzero(verdict.mirrored & (np.diff(times) <= ONE_FRAME) & np.all(is_set, axis=0))
    if not at.size:
        return verdict
    way = track.orientations(np.linspace(times[at], times[at + 1], 9).ravel()).reshape(4, -1, len(at))
    travel, shortest = kernels.distance(way[:, :-1], way[:, 1:]).sum(axis=0), kernels.distance(way[:, 0], way[:, -1])
    others = np.ones(len(times) - 1, bool)
    others[at] = travel > _PLAIN_RATIO * shortest + _PLAIN_EXTRA
    return verdict.within(others)


def _heeding_dismissals(verdict: flips.Verdict, track: Track, times: Array, keep_spins: bool) -> flips.Verdict:
    if not (track.dismissed and keep_spins):
        return verdict
    return verdict.meaning(
        is_dismissed(track, "flip", times[:-1], times[1:]) | is_dismissed(track, "spin", times[:-1], times[1:])
    )


def in_spins(track: Track, times: Array, *, keep_spins: bool = True) -> Array:
    """For each segment between `times`, whether it is a spin of the track or a part cut out of one."""
    middles = (times[:-1] + times[1:]) / 2
    return verdict_of(track, keep_spins=keep_spins).is_spin[arcs.segment_of(track.key_times, middles)]


def flip_spans(track: Track) -> tuple[Array, Array]:
    """The times (2, n) between which a flip is seen, and the mask (channels, n) of the channels it is seen in."""
    at = np.flatnonzero(verdict_of(track).is_flip)
    cut = [way for way in cut_ways(track) if way.is_flip]
    spans = np.hstack([track.key_times[[at, at + 1]], np.reshape([(way.start, way.end) for way in cut], (-1, 2)).T])
    channels = np.eye(len(track.curves), dtype=bool)[:, [way.channel for way in cut]]
    return spans, np.hstack([np.ones((len(track.curves), len(at)), bool), channels])
