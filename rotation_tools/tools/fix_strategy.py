"""How far Fix goes on one target: flips only, another order, or quaternions."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..core.animation import modes
from ..core.animation.samples import PROBE_TOLERANCE
from ..core.diagnosis import gimbal
from ..core.diagnosis.troubles import Diagnosis
from ..core.edits.plan import Edit, Plan, together
from . import twins
from .advice import fix_ranking, straightened_margins
from .convert import mode_change, pose_in
from .document import Change, Target
from .fix_filter import NO_FRAMES, Filtered
from .inspect import describe

if TYPE_CHECKING:
    from .fix import Fix

# Between frames a fitted curve may stray this far, so a smaller gain in margin is no gain.
_SAME_MARGIN = PROBE_TOLERANCE
_FLIP_REMAINS = (
    "A flip remains, because keys of other channels hold poses along its long way. Delete those keys, and fix again."
)


class Fixing:
    def __init__(self, tool: "Fix", target: Target) -> None:
        self.tool, self.target, self.report = tool, target, target.report
        self.share = target.share_of(tool.tolerance)
        # Without quaternions to fall back on, the best order is taken even where it does not clear the lock.
        self.orders_only = tool.strategy == "ORDER" or modes.QUATERNION not in target.possible_modes
        self._said: str | None = None

    @cached_property
    def parts(self) -> list[Filtered]:
        tool, target = self.tool, self.target
        frame_range = NO_FRAMES if target.only_follows else target.frame_range
        return [Filtered(track, tool.threshold, tool.keep_spins, self.share, frame_range) for track in target.playing]

    def margins(self) -> list[twins.Margins]:
        return straightened_margins(self.target, self.parts)

    def alone(self) -> Plan[Change | None]:
        """The change that it would get if it had no twin."""
        diagnoses = [part.before for part in self.parts]
        if self.target.only_follows:
            return None
        describe(self.target, diagnoses, self.tool.threshold)
        change = yield from self._least_that_works()
        return (yield from self.tool.held_to_choice(change, self.share))

    def to(self, mode: str) -> Plan[Change | None]:
        tool, target = self.tool, self.target
        if mode == target.mode:
            change = target.edited((yield from together(part.in_own_mode(tool.choice) for part in self.parts)))
            return (yield from tool.held_to_choice(change, self.share))
        rests, parts = pose_in(mode, target.pose, target.mode), [] if target.only_follows else self.parts
        plans = {part.source: part.in_mode(mode, rests[part.source.is_delta], tool.choice) for part in parts}
        return (yield from mode_change(target, mode, tool.tolerance, 1.0, plans, tool.choice))

    def leaves_a_lock(self, change: Change | None) -> bool:
        return change is not None and any(map(self._is_locked, change.edits.values()))

    def withdraw_choice(self, instead: Change | None) -> None:
        self.report.strategy = None if instead is None else "ORDER" if modes.is_euler(instead.mode) else "QUATERNION"
        if self._said in self.report.messages:
            self.report.messages.remove(self._said)

    def _least_that_works(self) -> Plan[Change | None]:
        strategy, mode = self.tool.strategy, self.target.mode
        flipped = any(part.repaired.any() for part in self.parts)
        locked = any(part.after.has_harmful_lock for part in self.parts)
        posed_in_lock = not self.parts and bool(self.report.findings) and strategy in ("ORDER", "QUATERNION")
        if not (flipped or locked or posed_in_lock):
            return None
        changes_mode = {
            "AUTO": locked,
            "FILTER": False,
            "ORDER": modes.is_euler(mode),
            "QUATERNION": mode != modes.QUATERNION,
        }[strategy]
        if changes_mode and not (self.orders_only and locked and self._no_order_helps(mode, self.parts)):
            return (yield from self._in_a_better_mode())
        if flipped:
            had_flips = any(finding.kind == "flip" for finding in self.report.findings)
            did = "removed the flips" if had_flips else "rewrote the keys that sit in lock"
            self._chose("FILTER", did + ("." if locked else ", and no harmful lock is left."))
        return self._only_filtered()

    def _in_a_better_mode(self) -> Plan[Change | None]:
        tool, mode = self.tool, self.target.mode
        if tool.strategy == "QUATERNION" and not self.orders_only:
            self._chose("QUATERNION", "moved to quaternions, which cannot lock.")
            return (yield from self.to(modes.QUATERNION))
        best, margin = next(iter(fix_ranking(self.target, self.parts, tool.threshold).items()))
        if self.orders_only or margin > tool.threshold:
            arcs_cannot_help = best == mode and margin <= tool.threshold
            change = self._only_filtered() if arcs_cannot_help else (yield from self.to(best))
            is_clear = change is not None and not self.leaves_a_lock(change)
            if self.orders_only and change is not None and not is_clear and not self._settles(change):
                self._chose("FILTER", f"kept {mode}, as no Euler order stays reliably further from lock.")
                return self._only_filtered()
            if self.orders_only or is_clear:
                start = "filtering leaves a harmful lock, and " * (tool.strategy == "AUTO")
                self._chose("ORDER", f"{start}{best} has the best margin, {np.degrees(margin):.0f}°.")
                return change
        self._chose("QUATERNION", f"no Euler order stays {np.degrees(tool.threshold):.0f}° clear of lock.")
        return (yield from self.to(modes.QUATERNION))

    def _chose(self, strategy: str, why: str) -> None:
        self._said = f"Chose {strategy}: {why}" if self.tool.strategy == "AUTO" else why[0].upper() + why[1:]
        self.report.strategy = strategy
        self.report.messages.append(self._said)

    def _only_filtered(self) -> Change | None:
        return self.target.edited([part.filter_edit() for part in self.parts])

    def _is_locked(self, edit: Edit) -> bool:
        return Diagnosis(edit.track, self.tool.threshold).has_harmful_lock

    def _no_order_helps(self, mode: str, parts: list[Filtered]) -> bool:
        """Judged on the motion as it plays: arcs depend on the order, so with them each run would find another."""
        ranking = twins.ranked(
            self.target, [gimbal.margins(part.after.orientations, part.after.jumps) for part in parts]
        )
        return max(ranking.values()) <= min(self.tool.threshold, ranking[mode] + _SAME_MARGIN)

    def _settles(self, change: Change) -> bool:
        """Whether a second run would leave the result alone. Curves fitted close to lock can lose their lead."""
        tracks = [change.edits[track].track if track in change.edits else track for track in self.target.playing]
        results = [Filtered(track, self.tool.threshold, self.tool.keep_spins, self.share) for track in tracks]
        return not any(each.repaired.any() for each in results) and self._no_order_helps(change.mode, results)

    def note_outcome(self, change: Change | None) -> None:
        """Mark the findings that `change` cures, and say what remains."""
        report, edits = self.report, change.edits if change else {}
        for part in self.parts:
            track = part.source
            is_locked = self._is_locked(edits[track]) if track in edits else part.after.has_harmful_lock
            pinned = {(each.start, each.end) for each in part.before.long_ways() if each.pinned}
            own = (each for each in report.findings if (each.action, each.delta) == (track.action, track.is_delta))
            for finding in (each for each in own if each.harmful and change):
                span = finding.start, finding.end
                finding.fixed = not is_locked if finding.kind == "lock" else span not in pinned and part.reaches(span)
            remains = [self._lock_remains()] * is_locked + [_FLIP_REMAINS] * bool(pinned)
            report.messages += [each for each in remains if each not in report.messages]
            if remains and change is None:
                report.strategy = None

    def _lock_remains(self) -> str:
        strategy = self.tool.strategy
        if modes.QUATERNION not in self.target.possible_modes and strategy != "FILTER":
            return "A harmful lock remains, in every order that this file can hold. A .blend can hold quaternions."
        remedy = "QUATERNION" if strategy == "ORDER" else "AUTO, ORDER or QUATERNION"
        return f"A harmful lock remains. The strategy {remedy} removes it."
