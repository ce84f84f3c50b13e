"""Find what is wrong, and change nothing."""

from collections.abc import Iterable, Sequence
from math import radians
from typing import Any

import bpy
import numpy as np

from ..core.animation import modes
from ..core.diagnosis import gimbal
from ..core.diagnosis.troubles import Diagnosis, Trouble
from ..core.edits.plan import Plan, ready
from ..scene.subjects import Subject
from . import arguments
from .pipeline import Progress, Run
from .report import Finding, Report, TargetReport, counted, degrees

THRESHOLD = radians(10)


def inspect(
    targets: Iterable[Any], *, threshold: float = THRESHOLD, actions: Any = None, progress: Progress | None = None
) -> Report:
    """Report locks, flips, spins, detours and pops, and rank the six Euler orders by their margin."""
    threshold = arguments.threshold(threshold)

    def planner(subject: Subject, report: TargetReport) -> Plan[None]:
        describe(subject, [Diagnosis(source.track, threshold) for source in subject.playing], report, threshold)
        return ready(None)

    return Run("inspect", actions, progress=progress).over(targets, planner)


def pose_margins(subject: Subject) -> dict[str, float]:
    return gimbal.margins(modes.orientations(subject.mode, subject.pose()), np.zeros(0, bool))


def note_margins(report: TargetReport, ranking: dict[str, float]) -> None:
    report.margins_deg = {order: degrees(margin) for order, margin in ranking.items()}
    report.margin_before_deg = report.margin_after_deg = report.margins_deg.get(report.mode_before)


def describe(subject: Subject, diagnoses: Sequence[Diagnosis], report: TargetReport, threshold: float) -> None:
    """Put the findings, margins and recommendations for the playing sources, or for the pose, on `report`."""
    mode = subject.mode
    entries = dict(zip(subject.sources, report.actions, strict=True))
    for source, diagnosis in zip(subject.playing, diagnoses, strict=True):
        findings = [Finding.of(each, source.action_name, delta=source.is_delta) for each in diagnosis.troubles()]
        ranking = gimbal.ranked([diagnosis.margins], mode)
        entries[source].margins_deg = {order: degrees(margin) for order, margin in ranking.items()}
        entries[source].recommendation = _recommendation(mode, findings, ranking, threshold)
        report.findings += findings
    ranking = gimbal.ranked([each.margins for each in diagnoses] or [pose_margins(subject)], mode)
    if not diagnoses and ranking.get(mode, np.inf) <= threshold:
        frame = float(bpy.context.scene.frame_current)
        report.findings.append(Finding.of(Trouble("lock", frame, frame, ranking[mode]), None))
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
