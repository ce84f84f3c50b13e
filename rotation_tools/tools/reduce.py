"""Thin out dense keys."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import radians

from ..core.animation.curves.curve import KEY_TYPES
from ..core.animation.skeleton import Skeleton
from ..core.animation.track import Refusal, Track
from ..core.edits.plan import Edit, Plan, together
from ..core.edits.reducing.dense_path import ReduceOptions
from ..core.edits.reducing.down_chains import location_tolerances
from ..core.edits.reducing.one_track import reduce
from ..core.edits.reducing.whole_rig import reduce_rig
from .distances import remember, report_distances
from .document import Change, Document, Target
from .options import FORCE, FRAME_RANGE, TOLERANCE, Choices, Flag, FrameRange, Number
from .report import Report, listed
from .tool import Tool

_MOST_NAMES = 3
_KEY_TYPES = {name: (name.replace("_", " ").title(), "Keep keys of this type") for name in KEY_TYPES}


@dataclass(frozen=True)
class Reduce(Tool):
    name = command = "reduce"
    label, help = "Reduce Rotation Keys", "Remove as many rotation keys as the tolerance allows"
    measures_distance = True

    tolerance: float = replace(TOLERANCE, folded=False).field(radians(0.5))
    distance: float | None = Number(
        "Distance",
        "The furthest that any joint or bone tip may end up from where it was. Feet and hands at rest get much less",
        "DISTANCE",
        optional=True,
        slider=(0, 0.1),
        folded=False,
    ).field(None)
    location: bool = Flag("Location", "Thin out the location keys too", folded=False).field(False)
    key_poses: bool = Flag(
        "Key Poses", "Keep whole-body poses: the same frames on every bone and channel, for retiming"
    ).field(False)
    frame_range: FrameRange | None = FRAME_RANGE.field(None)
    shared_frames: bool = Flag(
        "Same Frames",
        "Keep all channels keyed on the same frames: more keys, but easier to edit",
        applies=lambda others: not others.key_poses,
    ).field(False)
    protect_selected: bool = Flag("Keep Selected", "Keep the selected keys as they are").field(False)
    protect_types: Iterable[str] = Choices("Keep Types", "Keep the keys of these types as they are", _KEY_TYPES).field(
        ()
    )
    force: bool = FORCE.field(False)

    @property
    def _takes_whole_rigs(self) -> bool:
        return self.distance is not None or self.location or self.key_poses

    def groups(self, targets: list[Target], document: Document) -> list[list[Target]]:
        return document.rigs(targets) if self._takes_whole_rigs else super().groups(targets, document)

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        planning = self._plan_rig if self._takes_whole_rigs else super().plan_group
        changes = yield from planning(targets, document)
        remember(targets, changes)
        return changes

    def plan(self, target: Target) -> Plan[Change | None]:
        options = self._options(target, target.share_of(self.tolerance))
        return target.edited((yield from together(reduce(track, options) for track in target.playing)))

    def conclude(self, report: Report, document: Document) -> None:
        report_distances(report, document, self.distance)

    def _options(self, target: Target, tolerance: float) -> ReduceOptions:
        frame_range = target.frame_range or self.frame_range
        protect_types = frozenset(self.protect_types)
        return ReduceOptions(tolerance, self.shared_frames, self.protect_selected, protect_types, frame_range)

    def _plan_rig(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        """Children make up for their parents' errors, so a plan stands only if all of it will be written."""
        changes: dict[Target, Change | None] = dict.fromkeys(targets)
        skeletons, taking_part = document.skeletons(targets), list(targets)
        for target in targets:
            left = [track for track in (*target.locations, *target.playing * self.key_poses) if track.has_modifiers]
            target.report.messages += dict.fromkeys(
                f"In '{track.action}', curves with modifiers were left as they are. Bake them first." for track in left
            )
        while taking_part:
            try:
                edits = yield from self._edits(taking_part, skeletons)
            except Refusal as refusal:
                for target in taking_part:
                    target.report.skip(str(refusal))
                    changes[target] = None
                break
            changes |= {target: _change(target, edits) for target in taking_part}
            if self.distance is None:
                break
            # One that will be refused keeps its change, so that writing it gives the reason.
            accepted = [t for t in taking_part if (change := changes[t]) is None or document.accepts(t, change, self)]
            taking_part = accepted if accepted != taking_part else []
        if self.key_poses:
            _note_clips_without_poses(changes)
        return list(changes.values())

    def _edits(self, targets: Sequence[Target], skeletons: Sequence[Skeleton]) -> Plan[dict[Track, Edit]]:
        jobs = {track: self._options(t, t.share_of(self.tolerance)) for t in targets for track in t.playing}
        locations = {track: target for target in targets for track in target.locations if not track.muted}
        tolerances = location_tolerances(list(locations), skeletons, self.tolerance, self.distance)
        jobs |= {track: self._options(target, tolerances[track]) for track, target in locations.items()}
        return reduce_rig(jobs, skeletons, self.distance, to_poses=self.key_poses)


def _change(target: Target, edits: dict[Track, Edit]) -> Change | None:
    return target.changed_by({track: edits.get(track) for track in (*target.tracks, *target.locations)})


def _note_clips_without_poses(changes: dict[Target, Change | None]) -> None:
    edited = {track.action for change in filter(None, changes.values()) for track in change.edits}
    for target in (each for each in changes if each.report.status != "skipped"):
        if left := {track.action for track in target.playing if not track.is_still} - edited:
            edited |= left  # once is enough for the whole body
            names = listed(sorted(f"'{action}'" for action in left), _MOST_NAMES)
            target.report.messages.append(
                f"Within these bounds, key poses would not lower the count of keys in {names}. Loosen the "
                "bounds, or repair pops first."
            )
