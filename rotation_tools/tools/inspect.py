"""Find what is wrong, and change nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.animation import modes
from ..core.animation.track import Refusal, Track
from ..core.diagnosis import gimbal
from ..core.diagnosis.clips import Clip
from ..core.diagnosis.troubles import Diagnosis, Trouble
from ..core.edits.plan import Plan, ready
from .bodies import bodies, clips_of, merge_t_poses, note_t_poses
from .document import Change, Document, Target
from .findings import Finding
from .options import DEFAULT_THRESHOLD, THRESHOLD
from .report import Report, TargetReport, counted, degrees
from .tool import Tool


@dataclass(frozen=True)
class Inspect(Tool):
    name = command = "inspect"
    label, help = "Inspect Rotation", "Find gimbal lock, flips, spins, detours and pops. Changes nothing"
    edits = False

    threshold: float = THRESHOLD.field(DEFAULT_THRESHOLD)

    def groups(self, targets: list[Target], document: Document) -> list[list[Target]]:
        return bodies(targets)

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        clips = clips_of(targets)
        for target in targets:
            try:
                describe(target, [Diagnosis(track, self.threshold) for track in target.playing], self.threshold, clips)
            except Refusal as refusal:
                target.report.skip(str(refusal))
        note_t_poses(targets, clips)
        return ready([None] * len(targets))

    def conclude(self, report: Report, document: Document) -> None:
        merge_t_poses(report)


def pose_margins(target: Target) -> dict[str, float]:
    return gimbal.margins(modes.orientations(target.mode, target.pose[False][:, None]), np.zeros(0, bool))


def note_margins(report: TargetReport, ranking: dict[str, float]) -> None:
    report.margins_deg = {order: degrees(margin) for order, margin in ranking.items()}
    report.margin_before_deg = report.margin_after_deg = report.margins_deg.get(report.mode_before)


def describe(
    target: Target, diagnoses: Sequence[Diagnosis], threshold: float, clips: Mapping[Track, Clip] = {}
) -> None:
    """Put the findings, margins and recommendations for the playing tracks, or for the pose, on the report."""
    mode, report = target.mode, target.report
    entries = dict(zip(target.tracks, report.actions, strict=True))
    for track, diagnosis in zip(target.playing, diagnoses, strict=True):
        findings = [
            Finding.of(each, track.action, delta=track.is_delta) for each in diagnosis.troubles(clips.get(track))
        ]
        ranking = gimbal.ranked([diagnosis.margins], mode)
        entries[track].margins_deg = {order: degrees(margin) for order, margin in ranking.items()}
        entries[track].recommendation = _recommendation(mode, findings, ranking, threshold)
        report.findings += findings
    ranking = gimbal.ranked([each.margins for each in diagnoses] or [pose_margins(target)], mode)
    if not diagnoses and ranking.get(mode, np.inf) <= threshold:
        report.findings.append(Finding.of(Trouble("lock", target.frame, target.frame, ranking[mode]), None))
    note_margins(report, ranking)
    report.recommendation = _recommendation(mode, report.findings, ranking, threshold)


def _recommendation(mode: str, findings: list[Finding], ranking: dict[str, float], threshold: float) -> str:
    best, margin = next(iter(ranking.items()))
    clearance = f"{best} stays {np.degrees(margin):.0f}° from lock"
    locks = [finding for finding in findings if finding.kind == "lock"]
    flips = counted(sum(finding.kind == "flip" for finding in findings), "flip")
    has_flips = any(finding.kind == "flip" for finding in findings)
    if has_flips:
        then = f"; if the lock remains, {clearance}" if locks and margin > threshold and best != mode else ""
        return f"Remove the {flips} with Fix{then}."
    if any(lock.harmful for lock in locks):
        if margin > threshold:
            return f"Change the order with Fix: {clearance}."
        return "No Euler order stays clear of lock, so change to quaternions with Fix."
    if locks and locks[0].action is None:
        return f"The pose is in lock, which does no harm until it is animated; {clearance}."
    if locks:
        return "No fix is needed: it passes through lock turning about one axis, which does no harm."
    if any(finding.kind == "detour" for finding in findings):
        return "There is no lock and no flip; Rebake would straighten the detours."
    if modes.is_euler(mode):
        return f"No fix is needed: {mode} stays {np.degrees(ranking[mode]):.0f}° from lock."
    return f"No fix is needed. If you want Euler angles, {clearance}."
