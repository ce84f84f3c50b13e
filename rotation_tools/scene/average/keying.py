"""Key destinations so that they follow their goals over a range of frames."""

import numpy as np

from ...core.animation.continuity import continuous_values
from ...core.animation.samples import POSE_TOLERANCE
from ...core.animation.track import Refusal, Track
from ...core.arrays import Array
from ...core.edits.new_motion import keyed_over
from ...core.edits.plan import carry_out, together
from ...core.rotations import kernels
from ...tools.average import Average
from ...tools.average.arrivals import all_arrived
from ...tools.document import Change
from ...tools.report import ActionReport, TargetReport, degrees
from .. import clock
from ..check.judging import Edited
from ..document import SceneDocument
from ..items import Item
from ..journal import Journal
from ..targets import SceneTarget, Stored, target_for
from . import orientations, posing
from .side_effects import SideEffects
from .turning import Destinations, still_open


def key_range(everyone: Destinations, tool: Average, times: Array) -> None:
    items = list(everyone)
    for generation in posing.generations(items):
        _key_siblings({items[i]: everyone[items[i]] for i in generation}, tool, times)


def _key_siblings(siblings: Destinations, tool: Average, times: Array) -> None:
    """In one go if it can be, as each look at the result costs a pass over all the frames."""
    if not (chosen := still_open(siblings)) or _key_together(chosen, tool, times):
        return
    if len(still_open(chosen)) < len(chosen):
        _key_siblings(chosen, tool, times)
    else:  # something else moved, and none of them is yet to blame
        for item, each in chosen.items():
            _key_siblings({item: each}, tool, times)


def _key_together(chosen: Destinations, tool: Average, times: Array) -> bool:
    """False if it was all taken back."""
    items, goals = list(chosen), np.stack([each.goals for each in chosen.values()], axis=-1)
    values = _values_towards(items, goals, tool.space, times)
    effects = SideEffects(items, times)
    with Journal() as journal:
        edited = _write(chosen, values, tool, times, journal)
        if len(edited) == len(chosen) and _is_contained(chosen, effects, edited, tool.force):
            played = np.stack([orientations.read(items, tool.space).orientations for _ in clock.visit(times)], axis=1)
            misses = kernels.distance(played, goals).max(axis=0)
            if all_arrived(list(chosen.values()), misses, tool.tolerance + POSE_TOLERANCE, tool.force):
                for item, (target, change) in edited.items():
                    _record(chosen[item].report, change, target.report.messages)
                return True
        journal.roll_back()
    return False


def _is_contained(chosen: Destinations, effects: SideEffects, edited: Edited, force: bool) -> bool:
    """Whether the side effects may stand. Those who are to blame for any are skipped, or when forced warned."""
    found = list(effects.outside_the_range())
    if (force or not found) and (what := effects.on_others(edited)) is not None:
        if len(chosen) > 1:
            return False
        found += [(item, what) for item in chosen]
    for item, what in found:
        if force:
            edited[item][0].report.messages.insert(0, f"Forced: {what}.")
        else:
            chosen[item].report.skip(f"{what[0].upper()}{what[1:]}. Bake its motion first, or use Force.")
    return force or not found


def _record(report: TargetReport, change: Change, notes: list[str]) -> None:
    ((old, edit),) = change.edits.items()
    counts = old.key_count, edit.track.key_count, len(old.key_times), len(edit.track.key_times)
    report.actions = [ActionReport(edit.track.action, False, *counts, degrees(edit.error), changed=True)]
    report.status, report.messages = "changed", [*report.messages, *notes]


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


def _write(chosen: Destinations, values: dict[Item, Array], tool: Average, times: Array, journal: Journal) -> Edited:
    """Those that could be keyed. The others are skipped."""
    prepared = {item: posing.prepare_for_keys(item, journal) for item in chosen}
    document = SceneDocument([item.holder for item in chosen])
    assigned, edited = {}, {}
    for item, each in chosen.items():
        try:
            assigned[item] = _assigned_track(item, document)
        except Refusal as refusal:
            each.report.skip(str(refusal))
    plans = (keyed_over(track, times, values[item], tool.tolerance) for item, (_, track) in assigned.items())
    for (item, (target, track)), edit in zip(assigned.items(), carry_out(together(plans)), strict=True):
        change, target.report.messages = Change(target.mode, {track: edit}), prepared[item]
        try:
            document.write_through(journal, target, change, tool)
        except Refusal as refusal:
            target.report.skip(str(refusal))
        if target.report.status == "skipped":
            chosen[item].report.skip(*target.report.messages)
        else:
            edited[item] = target, change
    return edited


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
