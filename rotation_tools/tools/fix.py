"""Remove flips and gimbal lock without moving a pose."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.animation import arcs, modes
from ..core.animation.samples import PROBE_TOLERANCE
from ..core.animation.track import Motion, Track
from ..core.diagnosis import gimbal
from ..core.diagnosis.troubles import DETOUR, Diagnosis
from ..core.edits.convert import convert as convert_track
from ..core.edits.plan import Edit, Plan, together
from ..core.edits.refit import Refit
from ..core.edits.unflip import respelled_edit, unflipped
from .convert import mode_change, pose_in
from .document import Change, Target
from .inspect import describe, pose_margins
from .options import DEFAULT_THRESHOLD, DEFAULT_TOLERANCE, FORCE, KEEP_SPINS, THRESHOLD, TOLERANCE, Choice
from .tool import Tool

_STRATEGIES = {
    "AUTO": ("Automatic", "Do the least that works: remove flips, then change the order, then use quaternions"),
    "FILTER": ("Flips Only", "Remove flips, and keep the rotation mode"),
    "ORDER": ("Best Order", "Remove flips, and change to the Euler order that stays furthest from lock"),
    "QUATERNION": ("Quaternion", "Remove flips, and change to quaternions"),
}
# Between frames a fitted curve may stray this far, so a smaller gain in margin is no gain.
_SAME_MARGIN = PROBE_TOLERANCE


class _Filtered:
    """One track, before and after its flips are removed."""

    def __init__(self, source: Track, threshold: float, keep_spins: bool, tolerance: float) -> None:
        self.source, self.tolerance = source, tolerance
        self.before = Diagnosis(source, threshold, keep_spins=keep_spins)
        self.track, self.repaired = unflipped(source, source.segments_within(), keep_spins=keep_spins, use_lock=True)
        self.after = Diagnosis(self.track, threshold, keep_spins=keep_spins) if self.repaired.any() else self.before

    def straightened(self, least: float) -> Motion | None:
        """The motion with the shortest arc wherever it wobbles by more than `least`; None if it nowhere does."""
        wobbles = self.after.wobbles(least)
        return arcs.eased_arcs(self.track, self.track.key_times, wobbles) if wobbles.any() else None

    def margins(self) -> dict[str, float]:
        motion = self.straightened(self.tolerance)
        return (
            self.after.margins if motion is None else gimbal.margins(motion(self.after.samples.times), self.after.jumps)
        )

    def filter_edit(self) -> Edit | None:
        if not self.repaired.any():
            return None
        return respelled_edit(self.source, self.track, self.repaired, self.tolerance)

    def in_own_mode(self) -> Plan[Edit | None]:
        # Small strays are left, or every run would find new ones between the keys that the last one added.
        motion = self.straightened(DETOUR)
        if motion is None:
            return self.filter_edit()
        return (yield from Refit(self.track, motion, self.track.mode, self.tolerance, moves=True).plan())

    def in_mode(self, mode: str, rest: Any) -> Plan[Edit]:
        motion = self.straightened(self.tolerance)
        if motion is not None:
            return (yield from Refit(self.track, motion, mode, self.tolerance, moves=True).plan())
        edit = yield from convert_track(self.track, mode, rest, self.tolerance, 1.0)
        edit.moves = bool(self.repaired.any())
        return edit


def _only_filtered(target: Target, parts: list[_Filtered]) -> Change | None:
    return target.edited([part.filter_edit() for part in parts])


@dataclass(frozen=True)
class Fix(Tool):
    name, command = "fix_gimbal", "fix"
    label, help = "Fix Flips and Gimbal Lock", "Remove flips and gimbal lock without moving a pose"

    strategy: str = Choice("Method", "How far to go", _STRATEGIES, folded=False).field("AUTO")
    threshold: float = THRESHOLD.field(DEFAULT_THRESHOLD)
    tolerance: float = TOLERANCE.field(DEFAULT_TOLERANCE)
    keep_spins: bool = KEEP_SPINS.field(True)
    force: bool = FORCE.field(False)

    def plan(self, target: Target) -> Plan[Change | None]:
        report, share = target.report, target.share_of(self.tolerance)
        parts = [_Filtered(source, self.threshold, self.keep_spins, share) for source in target.playing]
        describe(target, [part.before for part in parts], self.threshold)
        report.recommendation = None
        change = yield from self._choose(target, parts)

        edits = change.edits if change else {}
        still_locked = {
            (part.source.action, part.source.is_delta)
            for part in parts
            if (self._is_locked(edits[part.source]) if part.source in edits else part.after.has_harmful_lock)
        }
        pinned = {(each.start, each.end) for part in parts for each in part.before.long_ways() if each.pinned}
        for finding in (finding for finding in report.findings if finding.harmful and change):
            if finding.kind == "lock":
                finding.fixed = (finding.action, finding.delta) not in still_locked
            else:
                finding.fixed = (finding.start, finding.end) not in pinned
        if still_locked:
            remedy = "QUATERNION" if self.strategy == "ORDER" else "AUTO, ORDER or QUATERNION"
            report.messages.append(f"A harmful lock remains. The strategy {remedy} removes it.")
        if pinned:
            report.messages.append(
                "A flip remains, because keys of other channels hold poses along its long way. Delete those keys, "
                "and fix again."
            )
        if change is None and (pinned or still_locked):
            report.strategy = None
        return change

    def _is_locked(self, edit: Edit) -> bool:
        return Diagnosis(edit.track, self.threshold).has_harmful_lock

    def _no_order_helps(self, mode: str, parts: list[_Filtered]) -> bool:
        """Judged on the motion as it plays: arcs depend on the order, so with them each run would find another."""
        ranking = gimbal.ranked([gimbal.margins(part.after.orientations, part.after.jumps) for part in parts], mode)
        return max(ranking.values()) <= min(self.threshold, ranking[mode] + _SAME_MARGIN)

    def _settles(self, change: Change, parts: list[_Filtered]) -> bool:
        """Whether a second run would leave the result alone. Curves fitted close to lock can lose their lead."""
        tracks = {source: edit.track for source, edit in change.edits.items()}
        results = [
            _Filtered(
                tracks.get(part.source, part.source),
                self.threshold,
                self.keep_spins,
                part.tolerance,
            )
            for part in parts
        ]
        return not any(each.repaired.any() for each in results) and self._no_order_helps(change.mode, results)

    def _choose(self, target: Target, parts: list[_Filtered]) -> Plan[Change | None]:
        report = target.report
        flipped = any(part.repaired.any() for part in parts)
        locked = any(part.after.has_harmful_lock for part in parts)
        posed_in_lock = not parts and bool(report.findings) and self.strategy in ("ORDER", "QUATERNION")
        if not (flipped or locked or posed_in_lock):
            return None

        def chose(strategy: str, why: str) -> None:
            report.strategy = strategy
            report.messages[:] = [f"Chose {strategy}: {why}" if self.strategy == "AUTO" else why[0].upper() + why[1:]]

        changes_mode = {
            "AUTO": locked,
            "FILTER": False,
            "ORDER": modes.is_euler(target.mode),
            "QUATERNION": target.mode != modes.QUATERNION,
        }[self.strategy]
        if self.strategy == "ORDER" and locked and self._no_order_helps(target.mode, parts):
            changes_mode = False
        if not changes_mode:
            if flipped:
                had_flips = any(finding.kind == "flip" for finding in report.findings)
                did = "removed the flips" if had_flips else "rewrote the keys that sit in lock"
                chose("FILTER", did + ("." if locked else ", and no harmful lock is left."))
            return _only_filtered(target, parts)

        why = "moved to quaternions, which cannot lock."
        if self.strategy != "QUATERNION":
            ranking = gimbal.ranked([part.margins() for part in parts] or [pose_margins(target)], target.mode)
            best, margin = next(iter(ranking.items()))
            if self.strategy == "ORDER" or margin > self.threshold:
                if best == target.mode and margin <= self.threshold:  # arcs would not clear the lock either
                    change = _only_filtered(target, parts)
                else:
                    change = yield from self._to(best, target, parts)
                clear = change is not None and not any(self._is_locked(edit) for edit in change.edits.values())
                if self.strategy == "ORDER" and change is not None and not clear and not self._settles(change, parts):
                    chose("FILTER", f"kept {target.mode}, as no Euler order stays reliably further from lock.")
                    return _only_filtered(target, parts)
                if self.strategy == "ORDER" or clear:
                    start = "filtering leaves a harmful lock, and " * (self.strategy == "AUTO")
                    chose("ORDER", f"{start}{best} has the best margin, {np.degrees(margin):.0f}°.")
                    return change
            why = f"no Euler order stays {np.degrees(self.threshold):.0f}° clear of lock."
        chose("QUATERNION", why)
        return (yield from self._to(modes.QUATERNION, target, parts))

    def _to(self, mode: str, target: Target, parts: list[_Filtered]) -> Plan[Change | None]:
        if mode == target.mode:
            return target.edited((yield from together(part.in_own_mode() for part in parts)))
        rests = pose_in(mode, target.pose, target.mode)
        plans = {part.source: part.in_mode(mode, rests[part.source.is_delta]) for part in parts}
        return (yield from mode_change(target, mode, self.tolerance, 1.0, plans))
