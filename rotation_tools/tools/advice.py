"""What to do about a target's findings. Advice on a lock is worked out as Fix will work it out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.animation import modes
from ..core.animation.track import Refusal, Track
from ..core.diagnosis import gimbal
from ..core.diagnosis.troubles import Diagnosis
from . import twins
from .document import Document, Target
from .findings import Finding
from .fix_filter import NO_FRAMES, Filtered
from .options import DEFAULT_TOLERANCE
from .report import counted
from .tool import Tool

Diagnoses = Mapping[Track, Diagnosis]


def pose_margins(target: Target) -> twins.Margins:
    return gimbal.margins(target.resting(), np.zeros(0, bool))


def straightened_margins(target: Target, parts: Sequence[Filtered]) -> list[twins.Margins]:
    """Those of each part as Fix would leave it, or of the pose if nothing is keyed."""
    return [part.margins() for part in parts] or [pose_margins(target)]


def fix_ranking(target: Target, parts: Sequence[Filtered], threshold: float) -> twins.Margins:
    """The margins once Fix has straightened the motion. The order that Inspect shows first leads, if it is clear."""
    ranking = twins.ranked(target, straightened_margins(target, parts))
    if not parts:
        return ranking
    shown, margin = next(iter(twins.ranked(target, [part.before.margins for part in parts]).items()))
    return {shown: ranking[shown]} | ranking if min(margin, ranking[shown]) > threshold else ranking


@dataclass(frozen=True)
class Advisor:
    tool: Tool
    document: Document
    threshold: float
    body: Sequence[Target]  # these have been read

    def advise(self, target: Target, diagnoses: Diagnoses) -> None:
        """Put recommendations on a report that has its findings and margins."""
        report = target.report
        is_locked = any(each.kind == "lock" and each.harmful for each in report.findings)
        try:
            for_lock = self._for_lock(target, diagnoses) if is_locked else None
        except Refusal as refusal:
            for_lock = f"Fix cannot clear the lock. {refusal}"
        for entry in (entry for entry in report.actions if entry.margins_deg):
            findings = [each for each in report.findings if (each.action, each.delta) == (entry.action, entry.delta)]
            entry.recommendation = self._advice(target, findings, entry.margins_deg, for_lock)
        report.recommendation = self._advice(target, report.findings, report.margins_deg, for_lock)

    def _advice(self, target: Target, findings: list[Finding], margins: twins.Margins, for_lock: str | None) -> str:
        flips = [each for each in findings if each.kind == "flip"]
        curable = sum(each.cure is not None for each in flips)
        advice = [f"Remove the {counted(curable, 'flip')} with Fix."] * bool(curable)
        advice += [f"Fix cannot remove {counted(len(flips) - curable, 'flip')}."] * (len(flips) > curable)
        if for_lock and any(each.kind == "lock" and each.harmful for each in findings):
            advice.append(for_lock)
        others = dict.fromkeys(_OTHER_CURES.get((each.kind, *each.cure_options)) for each in findings if each.cure)
        return " ".join([*advice, *filter(None, others)]) or self._no_fix(target, findings, margins)

    def _no_fix(self, target: Target, findings: list[Finding], margins: twins.Margins) -> str:
        best = next((order for order in margins if order in target.possible_modes), None)
        if any(each.kind == "lock" and each.action is None for each in findings) and best:
            return f"The pose is in lock, which does no harm until it is animated; {_clearance(best, margins)}."
        if not modes.is_euler(target.mode):
            return "No fix is needed." + (f" If you want Euler angles, {_clearance(best, margins)}." if best else "")
        if margins[target.mode] > math.degrees(self.threshold):
            return f"No fix is needed: {_clearance(target.mode, margins)}."
        return "No fix is needed: it passes through lock, but in a way that does no harm."

    def _for_lock(self, target: Target, diagnoses: Diagnoses) -> str:
        parts = self._filtered(target, diagnoses)
        if not any(part.after.has_harmful_lock for part in parts):
            return "Fix clears the lock by writing the same poses as other numbers."
        ranking, shown = fix_ranking(target, parts, self.threshold), target.report.margins_deg
        mode = self._mode_alone(target, parts)
        if mode != target.mode and (twin := self._twin(target)) is not None:
            return self._for_pair({target: parts, twin: self._filtered(twin, diagnoses)}, mode)
        if mode == modes.QUATERNION:
            once = " once the wobble is straightened" * (max(shown.values()) > math.degrees(self.threshold))
            return f"No Euler order stays clear of lock{once}, so change to quaternions with Fix."
        if ranking[mode] <= self.threshold:
            return "No order that this file can hold stays clear of lock. Fix takes the best, where that is a gain."
        if mode == next(iter(shown)):
            return f"Change the order with Fix: {_clearance(mode, shown)}."
        then = f"{mode} stays {math.degrees(ranking[mode]):.0f}° from lock"
        return f"Use Fix: it straightens the motion first, after which {then}."

    def _for_pair(self, parts: dict[Target, list[Filtered]], alone: str) -> str:
        _, twin = parts
        twin_is_locked = not twin.only_follows and any(part.after.has_harmful_lock for part in parts[twin])
        wanted = {alone, self._mode_alone(twin, parts[twin]) if twin_is_locked else twin.mode}
        margins = {each: straightened_margins(each, its) for each, its in parts.items()}
        mode = modes.QUATERNION if modes.QUATERNION in wanted else twins.common_mode(margins, self.threshold)
        both = f"it and its twin {twin.report.bone}"
        if mode == modes.QUATERNION:
            return f"No Euler order keeps both {both} clear of lock, so change to quaternions with Fix."
        return f"Change the order with Fix: {mode} is the best for {both} together."

    def _mode_alone(self, target: Target, parts: list[Filtered]) -> str:
        best, margin = next(iter(fix_ranking(target, parts, self.threshold).items()))
        return best if margin > self.threshold or modes.QUATERNION not in target.possible_modes else modes.QUATERNION

    def _filtered(self, target: Target, diagnoses: Diagnoses) -> list[Filtered]:
        parts = []
        for track in target.playing:
            frames = NO_FRAMES if target.only_follows else None
            part = Filtered(track, self.threshold, True, target.share_of(DEFAULT_TOLERANCE), frames)
            if track in diagnoses:  # much of it has been worked out already
                part.after = diagnoses[track] if part.after is part.before else part.after
                part.before = diagnoses[track]
            parts.append(part)
        return parts

    def _twin(self, target: Target) -> Target | None:
        twin = self.document.twin(target)
        if twin is None or twin is target:
            return None
        if twin not in self.body:
            twin = replace(twin, tracks=[], left_out=[], stale=[])
            self.document.read(twin, self.tool)
        return twin


# By a finding's kind and the options that its cure needs.
_OTHER_CURES: dict[tuple[str, ...], str] = {
    ("pop",): "Repair mends the pops.",
    ("pop", "blend_cuts"): "If a jump that never comes back is not a cut, Repair can blend across it.",
    ("t-pose", "replace_t_pose"): "Repair can replace the T-pose.",
    ("detour",): "Rebake would straighten the detours.",
    ("spin", "keep_spins"): "If the long way is not meant, Rebake without Keep Spins takes the short one.",
}


def _clearance(order: str, margins_deg: twins.Margins) -> str:
    return f"{order} stays {margins_deg[order]:.0f}° from lock"
