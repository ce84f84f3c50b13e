"""Repair a track's faults. Only their own frames change."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from ...animation.curves.curve import SAME_TIME
from ...animation.track import Track
from ...arrays import Array, nearest_index
from ...diagnosis.clips import Clip
from ...diagnosis.pop_faults import Fault
from ...diagnosis.steps import Steps
from ...diagnosis.troubles import Trouble
from .true_poses import mended

# A repair makes the motion calmer, and a lesser fault beside it may then show.
_ROUNDS = 6


@dataclass(frozen=True)
class Repairs:
    steps: Steps  # with the repaired poses
    made: list[Trouble]
    left: list[Fault]  # in the range, but not of a kind that was asked for


def reaches_into(frame_range: tuple[float, float] | None, before: float, after: float) -> bool:
    """Whether any time between two good frames lies in the range."""
    return frame_range is None or (before < frame_range[1] - SAME_TIME and after > frame_range[0] + SAME_TIME)


def repairs(
    clip: Clip,
    track: Track,
    kinds: Collection[str],
    is_in_range: Callable[[float, float], bool] = lambda _before, _after: True,
    blend_frames: float = 0.0,
) -> Repairs:
    """Mend each fault of `kinds` as a whole, if it is in range by the good frames before and after it."""
    steps, faults, made = clip.steps[track], clip.faults(track), []

    def in_range(found: list[Fault]) -> list[Fault]:
        return [each for each in found if is_in_range(steps.times[each.before], steps.times[each.after])]

    for _ in range(_ROUNDS):
        wanted = [fault for fault in in_range(faults) if fault.kind in kinds]
        # What looks like a cut may be the end of a fault that shows only once the others are gone.
        wanted = [fault for fault in wanted if fault.kind != "cut"] or wanted
        if not wanted:
            break
        jumps = np.concatenate([fault.jumps.at for fault in faults])
        for fault in wanted:
            before, (steps, how) = steps, mended(steps, jumps, fault, blend_frames)
            changed = np.flatnonzero(np.any(steps.poses != before.poses, axis=0))
            if not changed.size:  # a blend too short to reach a frame
                continue
            start, end = steps.times.take([changed[0] - 1, changed[-1] + 1], mode="clip").tolist()
            made.append(Trouble("pop", start, end, float(fault.jumps.sizes.max()), detail=how))
        faults = clip.faults(track, steps)
    return Repairs(steps, made, [fault for fault in in_range(faults) if fault.kind not in kinds])


def without_glitches(
    track: Track, frame_range: tuple[float, float] | None, longest: float, smallest: float
) -> tuple[Array, list[Trouble]]:
    """The poses at the key times with the glitches that lie inside `frame_range` repaired, and those glitches."""
    clip = Clip([track], smallest=smallest, longest_glitch=longest)
    if track not in clip.steps:
        return track.poses, []
    start, end = frame_range or (-np.inf, np.inf)
    done = repairs(clip, track, ["glitch"], lambda before, after: start - SAME_TIME < before < after < end + SAME_TIME)
    return done.steps.poses[:, nearest_index(done.steps.times, track.key_times)], done.made


def from_first_true_pose(track: Track, times: Array, poses: Array, first_true: float) -> Array:
    """`poses` with the one at `first_true` in place of those before it. With no key there, a track has no T-pose."""
    at = nearest_index(times, np.array([first_true]))
    is_keyed = np.abs(track.key_times - first_true).min() <= SAME_TIME
    return np.where((times < first_true - SAME_TIME) & is_keyed, poses[:, at], poses)
