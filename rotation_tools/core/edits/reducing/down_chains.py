"""Reduce the tracks of a hierarchy from the root down, each as far as the points that it carries allow."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...animation.distance_bound import Bound
from ...animation.skeleton import Skeleton
from ...animation.track import Keying, Track
from ...fit.channels import STILL
from ...rotations import kernels
from ..plan import Edit, Plan, together
from .dense_path import Jobs, ReduceOptions
from .loads import BLIND, STEERING, Loads
from .one_track import reduce

# Sizes and scales are taken from about this many samples.
_GLIMPSES = 32


def reduce_chains(jobs: Jobs, bounds: Sequence[Bound]) -> Plan[dict[Track, Edit]]:
    """Each track sees the errors that its ancestors really made, so it can use what they left, or undo some."""
    reduced: dict[Track, Track] = {}
    homes: dict[Track, list[Loads]] = defaultdict(list)
    for loads in (Loads(bound, reduced) for bound in bounds):
        for track in loads.ranks:
            homes[track].append(loads)
    stages = defaultdict(list)
    for track in jobs:
        stages[max((loads.ranks[track] for loads in homes[track]), default=0)].append(track)
    edits = {}
    for _, tracks in sorted(stages.items()):
        planned = yield from together(_reduce_on(homes[track], track, jobs[track]) for track in tracks)
        for track, edit in zip(tracks, planned, strict=True):
            if edit is not None:
                edits[track], reduced[track] = edit, edit.track
    return edits


def _reduce_on(homes: Sequence[Loads], track: Track, options: ReduceOptions) -> Plan[Edit | None]:
    greed = STEERING if track.keying is Keying.FREE and not options.shared_frames else BLIND
    return reduce(track, options, [load for loads in homes if (load := loads.load(track, greed))])


def location_tolerances(
    tracks: Sequence[Track], skeletons: Sequence[Skeleton], angle: float, distance: float | None
) -> dict[Track, float]:
    """How far each location may be off, in its own units.

    That is `distance`, or without one as far as `angle` would move the furthest point that the location carries.
    """
    found: dict[Track, list[float]] = {track: [] for track in tracks}
    for skeleton in (each for each in skeletons if not found.keys().isdisjoint(each.tracks)):
        loads = Loads(Bound(skeleton, found, 1.0, glimpses=_GLIMPSES), {})
        for track in loads.ranks:
            if (load := loads.load(track)) is not None and (gains := load.gains[load.gains > STILL]).size:
                reach = np.median(kernels.length(load.levers).max(axis=0))
                found[track].append(distance / gains.min() if distance else angle * reach * (reach > STILL))
    # What carries nothing has no size to go by but that of its own path.
    return {
        track: min(each, default=distance) or angle * float(np.clip(np.ptp(track.key_values, axis=1).max(), 1e-3, 1))
        for track, each in found.items()
    }
