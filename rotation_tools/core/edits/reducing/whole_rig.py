"""Reduce the tracks of a rig together, and hold the distance by measuring the result through the hierarchy."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...animation.distance_bound import Bound
from ...animation.skeleton import Skeleton
from ...animation.track import Refusal, Track
from ...arrays import Array
from ..plan import Edit, Plan, together
from .dense_path import Jobs, ReduceOptions
from .down_chains import reduce_chains
from .key_poses import key_poses

_ATTEMPTS = 10
# After this many, the cause is taken to lie at other times than the excess, as in a loop.
_LOCAL_ATTEMPTS = 3
# Aims are tightened by their excess, counted up to this many times the distance, and then by this share.
_MOST_EXCESS, _TIGHTER = 10, 0.85
_SAMPLES_AROUND = 4
# Clips share their calls of the fitter until they hold about this many keys, which bounds the memory.
_BATCH_KEYS = 300_000

Clip = tuple[dict[Track, ReduceOptions], list[Skeleton]]


def reduce_rig(
    jobs: Jobs, skeletons: Sequence[Skeleton], distance: float | None, *, to_poses: bool
) -> Plan[dict[Track, Edit]]:
    """Raises `Refusal` where the distance cannot be held."""
    edits: dict[Track, Edit] = {}
    for batch in _batches(_clips(jobs, skeletons)):
        plans = []
        for clip, playing in batch:
            bounds = [Bound(skeleton, clip, distance) for skeleton in playing] if distance else []
            plans.append(_within(clip, bounds, to_poses))
        for each in (yield from together(plans)):
            edits |= each
    return edits


def _within(jobs: Jobs, bounds: Sequence[Bound], to_poses: bool) -> Plan[dict[Track, Edit]]:
    """The fit works from a model of the hierarchy. Where that fell short, it is done again with tighter aims."""
    for attempt in range(_ATTEMPTS):
        edits = key_poses(jobs, bounds) if to_poses else (yield from reduce_chains(jobs, bounds))
        reduced = {track: edit.track for track, edit in edits.items()}
        excesses = [bound.excess(reduced) for bound in bounds]
        worst = max(map(np.max, excesses), default=0.0)
        if worst <= 1:
            return edits
        for bound, excess in zip(bounds, excesses, strict=True):
            nearby = _highest_nearby(excess) if attempt < _LOCAL_ATTEMPTS else worst
            bound.aims *= np.where(nearby > 1, _TIGHTER / np.clip(nearby, 1, _MOST_EXCESS), 1.0)
    raise Refusal(
        f"In '{bounds[0].skeleton.action}' no fewer keys were found that hold the distance. Try a larger one."
    )


def _highest_nearby(values: Array) -> Array:
    return sliding_window_view(np.pad(values, _SAMPLES_AROUND), 2 * _SAMPLES_AROUND + 1).max(axis=1)


def _clips(jobs: Jobs, skeletons: Sequence[Skeleton]) -> list[Clip]:
    """The jobs in sets that are reduced as one: those of one action, and those that play in one skeleton."""
    linked = {track.origin: {track.origin} for track in jobs}
    playing = {each: origins for each in skeletons if (origins := {t.origin for t in each.tracks if t in jobs})}
    for origins in playing.values():
        merged = set().union(*(linked[origin] for origin in origins))
        linked |= dict.fromkeys(merged, merged)
    clips: dict[int, Clip] = defaultdict(lambda: ({}, []))
    for track, options in jobs.items():
        clips[id(linked[track.origin])][0][track] = options
    for skeleton, origins in playing.items():
        clips[id(linked[origins.pop()])][1].append(skeleton)
    return list(clips.values())


def _batches(clips: Sequence[Clip]) -> Iterable[list[Clip]]:
    batches, keys = defaultdict(list), 0
    for clip in clips:
        batches[keys // _BATCH_KEYS].append(clip)
        keys += sum(track.key_count for track in clip[0])
    return batches.values()
