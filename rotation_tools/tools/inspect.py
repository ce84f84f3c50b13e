"""Find what is wrong, and change nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.animation.track import Track
from ..core.diagnosis import gimbal
from ..core.diagnosis.clips import Clip
from ..core.diagnosis.troubles import Diagnosis, Trouble
from ..core.edits.plan import Plan, ready, together
from .advice import Advisor, pose_margins
from .blends import blend_findings
from .bodies import bodies, clips_of, merge_t_poses, note_t_poses
from .document import Change, Document, Target
from .findings import Finding
from .options import DEFAULT_THRESHOLD, THRESHOLD
from .report import Report, TargetReport, degrees
from .stale import note_stale
from .tool import Tool, unless_refused


@dataclass(frozen=True)
class Inspect(Tool):
    name = command = "inspect"
    label, help = "Inspect Rotation", "Find gimbal lock, flips, spins, detours and pops. Changes nothing"
    edits = False

    threshold: float = THRESHOLD.field(DEFAULT_THRESHOLD)

    def needs_stale_curves(self, target: Target) -> bool:
        return True

    def groups(self, targets: list[Target], document: Document) -> list[list[Target]]:
        return bodies(targets)

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        clips, advisor = clips_of(targets), Advisor(self, document, self.threshold, targets)
        note_t_poses(targets, clips)
        return together(unless_refused(target, partial(self._plan, target, clips, advisor)) for target in targets)

    def _plan(self, target: Target, clips: dict[Track, Clip], advisor: Advisor) -> Plan[Change | None]:
        diagnoses = {track: Diagnosis(track, self.threshold) for track in target.playing}
        describe(target, list(diagnoses.values()), self.threshold, clips)
        target.report.findings += blend_findings(target)
        advisor.advise(target, diagnoses)
        note_stale(target)
        return ready(None)

    def conclude(self, report: Report, document: Document) -> None:
        merge_t_poses(report)


def note_margins(report: TargetReport, ranking: dict[str, float]) -> None:
    report.margins_deg = {order: degrees(margin) for order, margin in ranking.items()}
    report.margin_before_deg = report.margin_after_deg = report.margins_deg.get(report.mode_before)


def describe(
    target: Target, diagnoses: Sequence[Diagnosis], threshold: float, clips: Mapping[Track, Clip] = {}
) -> None:
    """Put the findings and margins of the playing tracks, or of the pose, on the report."""
    mode, report = target.mode, target.report
    entries = dict(zip(target.tracks, report.actions, strict=True))
    for track, diagnosis in zip(target.playing, diagnoses, strict=True):
        troubles = diagnosis.troubles(clips.get(track))
        report.findings += [Finding.of(each, track.action, delta=track.is_delta) for each in troubles]
        ranking = gimbal.ranked([diagnosis.margins], mode)
        entries[track].margins_deg = {order: degrees(margin) for order, margin in ranking.items()}
    ranking = gimbal.ranked([each.margins for each in diagnoses] or [pose_margins(target)], mode)
    if not diagnoses and ranking.get(mode, np.inf) <= threshold:
        report.findings.append(Finding.of(Trouble("lock", target.frame, target.frame, ranking[mode]), None))
    note_margins(report, ranking)
