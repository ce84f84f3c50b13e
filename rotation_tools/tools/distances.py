"""How far a tool has moved the joints and tips, measured on what finally stands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.animation.skeleton import Skeleton, sample_times
from ..core.animation.track import Track
from ..core.arrays import Array
from ..core.edits.plan import Edit
from .document import Change, Comparison, Document, Target
from .report import Report, TargetReport

# Positions are worked out for about this many joints times samples at once, which bounds the memory.
_CHUNK = 200_000


@dataclass(frozen=True, order=True)
class _Move:
    distance: float
    name: str
    frame: float
    action: str
    target: TargetReport | None = field(compare=False)


def remember(targets: Sequence[Target], changes: Sequence[Change | None]) -> None:
    """Keep what `report_distances` will need."""
    for target, change in zip(targets, changes, strict=True):
        target.comparison = Comparison(target.tracks, target.locations, change.edits if change else {})


def report_distances(report: Report, document: Document, bound: float | None = None) -> None:
    """Give each target its `max_distance`, and the summary the place that moved most."""
    for each in report.targets:
        each.max_distance = 0.0
    moves: list[_Move] = []
    caveats: list[str] = []
    actions = set()
    for rig in document.rigs(document.targets()):
        for skeleton, replaced in _changed_skeletons(rig, document):
            actions.add(skeleton.action)
            if replaced:
                moves += _moves(skeleton, replaced)
                caveats += skeleton.caveats if bound is not None or skeleton.played_moves is None else ()
    for move in moves:
        if move.target is not None:
            move.target.max_distance = max(move.target.max_distance or 0.0, move.distance)
    if not moves or (worst := max(moves)).distance == 0:
        return
    where = f" of '{worst.action}'" * (len(actions) > 1)
    over = f", which is over the {bound:g} asked for" if bound is not None and worst.distance > bound else ""
    report.notes.append(f"{worst.name} moved most, by {worst.distance:.3g} on frame {worst.frame:g}{where}{over}")
    report.notes += dict.fromkeys(caveats)


def _changed_skeletons(rig: Sequence[Target], document: Document) -> Iterator[tuple[Skeleton, dict[Track, Track]]]:
    """Each skeleton as it was, with the tracks that now stand in the place of some of its own."""
    written: dict[int, dict[Track, Edit]] = {}
    for target in rig:
        if (comparison := target.comparison) is not None:
            target.tracks, target.locations = comparison.tracks, comparison.locations
            written |= {id(each): comparison.edits for each in target.reports if each.status == "changed"}
    for skeleton in document.skeletons(list(rig)) if written else ():
        replaced = {
            track: edit.track
            for joint in skeleton.joints
            for track, edit in written.get(id(joint.target), {}).items()
            if any(track is factor for factor in joint.factors)
        }
        yield skeleton, replaced
    for target in rig:
        target.tracks, target.locations, target.comparison = [], [], None


def _moves(skeleton: Skeleton, replaced: dict[Track, Track]) -> Iterator[_Move]:
    """Each point's largest move. It counts for its own target, or else for the nearest one that carries it."""
    carriers: list[TargetReport | None] = []
    for joint in skeleton.joints:
        inherited = None if joint.parent is None else carriers[joint.parent]
        carriers.append(joint.target if isinstance(joint.target, TargetReport) else inherited)
    for times, measured in _measurements(skeleton, replaced):
        moved = np.nan_to_num(measured)
        rows = zip(skeleton.point_joints, moved.max(axis=1), times[moved.argmax(axis=1)], strict=True)
        for index, distance, frame in rows:
            yield _Move(float(distance), skeleton.joints[index].name, float(frame), skeleton.action, carriers[index])


def _measurements(skeleton: Skeleton, replaced: dict[Track, Track]) -> Iterator[tuple[Array, Array]]:
    if skeleton.played_moves is not None:
        yield skeleton.played_moves()
        return
    times = sample_times(list(replaced))
    for chunk in np.array_split(times, min(len(times), 1 + len(times) * len(skeleton.joints) // _CHUNK)):
        yield chunk, skeleton.moves(chunk, replaced)
