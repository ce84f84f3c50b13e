"""Key destinations so that they follow their goals over a range of frames."""

import numpy as np

from ...core.animation import modes
from ...core.animation.continuity import continuous_values
from ...core.animation.samples import POSE_TOLERANCE
from ...core.animation.track import Refusal, Track
from ...core.arrays import Array
from ...core.edits.keying import keyed_over
from ...core.edits.plan import carry_out, together
from ...core.rotations import kernels
from ...tools.average import Average
from ...tools.average.arrivals import all_arrived
from ...tools.document import Change
from ...tools.report import ActionReport, degrees
from .. import clock
from ..document import SceneDocument
from ..items import Item
from ..journal import Journal
from ..targets import SceneTarget, Stored, target_for
from . import orientations, posing
from .turning import Destinations, still_open

_MOST_FRAMES_OUTSIDE = 500


def key_range(everyone: Destinations, tool: Average, times: Array) -> None:
    items = list(everyone)
    for generation in posing.generations(items):
        siblings = {items[i]: everyone[items[i]] for i in generation}
        while (chosen := still_open(siblings)) and not _key_together(chosen, tool, times):
            pass


def _key_together(chosen: Destinations, tool: Average, times: Array) -> bool:
    """Key siblings in one go, as each look at the result costs a pass over all the frames. False if taken back."""
    items, goals = list(chosen), np.stack([each.goals for each in chosen.values()], axis=-1)
    values = _values_towards(items, goals, tool.space, times)
    outside = _frames_outside(times)
    motion = _own_motion([item for item in items if posing.plays_beyond_its_keys(item)], outside)
    with Journal() as journal:
        written = _write(chosen, values, tool, times, journal)
        if len(written) == len(chosen) and _stayed_outside(chosen, motion, outside, tool.force):
            played = np.stack([orientations.read(items, tool.space).orientations for _ in clock.visit(times)], axis=1)
            misses = kernels.distance(played, goals).max(axis=0)
            if all_arrived(list(chosen.values()), misses, tool.tolerance + POSE_TOLERANCE, tool.force):
                for item, (action, notes) in written.items():
                    report = chosen[item].report
                    report.status, report.actions, report.messages = "changed", [action], [*report.messages, *notes]
                return True
        journal.roll_back()
    return False


def _values_towards(items: list[Item], goals: Array, space: str, times: Array) -> dict[Item, Array]:
    """The channel values (channels, frames) that put each item on its `goals` (4, frames, items)."""
    turns, poses = [], []
    for at, _ in enumerate(clock.visit(times)):
        turns.append(orientations.read(items, space).turn_towards(goals[:, at]))
        poses.append([posing.pose_of(item) for item in items])
    return {
        item: posing.turned_values(item, np.array(values).T, turn, lambda m, q, v: continuous_values(m, q, v[:, 0]))
        for item, values, turn in zip(items, zip(*poses, strict=True), np.transpose(turns), strict=True)
    }


def _write(
    chosen: Destinations, values: dict[Item, Array], tool: Average, times: Array, journal: Journal
) -> dict[Item, tuple[ActionReport, list[str]]]:
    """What to report of each one that could be keyed. The others are skipped."""
    prepared = {item: posing.prepare_for_keys(item, journal) for item in chosen}
    document = SceneDocument([item.holder for item in chosen])
    assigned, written = {}, {}
    for item, each in chosen.items():
        try:
            assigned[item] = _assigned_track(item, document)
        except Refusal as refusal:
            each.report.skip(str(refusal))
    plans = (keyed_over(track, times, values[item], tool.tolerance) for item, (_, track) in assigned.items())
    for (item, (target, old)), edit in zip(assigned.items(), carry_out(together(plans)), strict=True):
        try:
            document.write_through(journal, target, Change(target.mode, {old: edit}), tool)
        except Refusal as refusal:
            target.report.skip(str(refusal))
        if target.report.status == "skipped":
            chosen[item].report.skip(*target.report.messages)
            continue
        new = edit.track
        counts = old.key_count, new.key_count, len(old.key_times), len(new.key_times)
        action = ActionReport(new.action, False, *counts, degrees(edit.error))
        written[item] = action, [*prepared[item], *target.report.messages]
    return written


def _own_motion(items: list[Item], times: Array) -> dict[Item, Array]:
    """Each item's own rotation (4, n) at `times`."""
    if not (items and times.size):
        return {}
    poses = [[posing.pose_of(item) for item in items] for _ in clock.visit(times)]
    return {
        item: modes.orientations(item.mode, np.array(values).T)
        for item, values in zip(items, zip(*poses, strict=True), strict=True)
    }


def _stayed_outside(chosen: Destinations, before: dict[Item, Array], times: Array, force: bool) -> bool:
    """A loop repeats new keys, and an action hides the strips below it. Either skips its target."""
    for item, now in _own_motion(list(before), times).items():
        moved = kernels.distance(now, before[item])
        if moved.max() > 10 * POSE_TOLERANCE:
            what = (
                f"through a loop, extrapolation or the NLA the keys also turn it outside the range, by "
                f"{np.degrees(moved.max()):.1f}° on frame {times[moved.argmax()]:g}"
            )
            if force:
                chosen[item].report.messages.append(f"Forced: {what}.")
            else:
                chosen[item].report.skip(f"{what[0].upper()}{what[1:]}. Bake its motion first, or use Force.")
    return all(each.is_open for each in chosen.values())


def _frames_outside(times: Array) -> Array:
    """Played frames from one frame outside `times`, and no more than it is quick to visit."""
    start, end = clock.played_span()
    frames = np.arange(np.ceil(start), end + 1, 1 + (end - start) // _MOST_FRAMES_OUTSIDE)
    return frames[(frames <= times[0] - 1) | (frames >= times[-1] + 1)]


def _assigned_track(item: Item, document: SceneDocument) -> tuple[SceneTarget, Track]:
    """The rotation in the assigned action, with a track of no curves if it has none there."""
    target = target_for([item], document.usage)
    use = next(use for uses in target.uses.values() for use in uses if use.kind == "ASSIGNED")
    target.read({use.origin.action})
    for track in target.playing:
        if use in target.stored[track].uses and not track.is_delta:
            return target, track
    rest = target.pose[False]
    track = Track(target.mode, (None,) * len(rest), rest, action=use.bag.action.name, origin=use.origin)
    target.stored[track] = Stored([use])
    return target, track
