"""Remove flips and gimbal lock without moving a pose."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.animation import modes
from ..core.animation.samples import PROBE_TOLERANCE
from ..core.diagnosis import gimbal
from ..core.diagnosis.troubles import Diagnosis
from ..core.edits.plan import Edit, Plan, ready, together
from . import pairs
from .added_keys import HANDLES, KEYS, AddsKeys
from .advice import fix_ranking, pose_margins
from .blends import with_blends_mended
from .convert import mode_change, pose_in
from .document import Change, Document, Target
from .filtered import Filtered
from .inspect import describe
from .options import DEFAULT_THRESHOLD, DEFAULT_TOLERANCE, FORCE, KEEP_SPINS, THRESHOLD, TOLERANCE, Choice
from .tool import unless_refused

_STRATEGIES = {
    "AUTO": ("Automatic", "Do the least that works: remove flips, then change the order, then use quaternions"),
    "FILTER": ("Flips Only", "Remove flips, and keep the rotation mode"),
    "ORDER": ("Best Order", "Remove flips, and change to the Euler order that stays furthest from lock"),
    "QUATERNION": ("Quaternion", "Remove flips, and change to quaternions"),
}
# Between frames a fitted curve may stray this far, so a smaller gain in margin is no gain.
_SAME_MARGIN = PROBE_TOLERANCE


def _only_filtered(target: Target, parts: list[Filtered]) -> Change | None:
    return target.edited([part.filter_edit() for part in parts])


@dataclass(frozen=True)
class Fix(AddsKeys):
    name, command = "fix_gimbal", "fix"
    label, help = "Fix Flips and Gimbal Lock", "Remove flips and gimbal lock without moving a pose"

    strategy: str = Choice("Method", "How far to go", _STRATEGIES, folded=False).field("AUTO")
    threshold: float = THRESHOLD.field(DEFAULT_THRESHOLD)
    tolerance: float = TOLERANCE.field(DEFAULT_TOLERANCE)
    keep_spins: bool = KEEP_SPINS.field(True)
    keys: str = KEYS.field("ADAPTIVE")
    handles: str = HANDLES.field("FITTED")
    force: bool = FORCE.field(False)

    def groups(self, targets: list[Target], document: Document) -> list[list[Target]]:
        return pairs.in_pairs(targets, document)

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        parts: dict[Target, list[Filtered]] = {}
        changes = yield from together(unless_refused(each, partial(self._alone, each, parts)) for each in targets)
        chosen = {
            each: change for each, change in zip(targets, changes, strict=True) if each.report.status != "skipped"
        }
        if len(chosen) == 2 and any(change and change.mode != each.mode for each, change in chosen.items()):
            chosen = yield from self._as_a_pair(chosen, parts)
        for target, change in chosen.items():
            if not target.only_follows:
                self._note_outcome(target, parts[target], change)
                chosen[target] = with_blends_mended(target, change)
        return [pairs.tie(each, chosen.get(each), document) for each in targets]

    def _alone(self, target: Target, parts: dict[Target, list[Filtered]]) -> Plan[Change | None]:
        share = target.share_of(self.tolerance)
        # A twin that only follows keeps its flips.
        frame_range = (np.inf, np.inf) if target.only_follows else target.frame_range
        parts[target] = [Filtered(each, self.threshold, self.keep_spins, share, frame_range) for each in target.playing]
        if target.only_follows:
            return None
        describe(target, [part.before for part in parts[target]], self.threshold)
        change = yield from self._choose(target, parts[target])
        return (yield from self.held_to_choice(change, share))

    def _as_a_pair(
        self, alone: dict[Target, Change | None], parts: dict[Target, list[Filtered]]
    ) -> Plan[dict[Target, Change | None]]:
        """Both in one mode, given that one of them would change its own."""
        wanted = {change.mode if change else target.mode for target, change in alone.items()}
        margins = {target: [part.margins() for part in parts[target]] or [pose_margins(target)] for target in alone}
        needs_quaternions = modes.QUATERNION in wanted and self.strategy != "ORDER"
        mode = modes.QUATERNION if needs_quaternions else pairs.common_mode(margins, self.threshold)
        changes = yield from self._both_to(mode, alone, parts)
        if self.strategy == "AUTO" and any(
            self._is_locked(edit) for each in changes.values() if each for edit in each.edits.values()
        ):
            mode = modes.QUATERNION
            changes = yield from self._both_to(mode, alone, parts)
        for target in (target for target in alone if changes[target] is not alone[target]):
            report = target.report
            report.strategy = ("ORDER" if modes.is_euler(mode) else "QUATERNION") if changes[target] else None
            report.messages[:] = [each for each in report.messages if each.startswith("Forced")]
            if not (modes.is_euler(mode) or needs_quaternions):
                report.messages.append("No Euler order keeps both sides clear of lock.")
        return changes

    def _both_to(
        self, mode: str, alone: dict[Target, Change | None], parts: dict[Target, list[Filtered]]
    ) -> Plan[dict[Target, Change | None]]:
        def plan(target: Target) -> Plan[Change | None]:
            change = alone[target]
            if mode == (change.mode if change else target.mode):
                return ready(change)
            if target.only_follows:
                return mode_change(target, mode, self.tolerance, 1.0, {}, self.choice)
            return self._to(mode, target, parts[target])

        changes = yield from together(unless_refused(target, partial(plan, target)) for target in alone)
        return dict(zip(alone, changes, strict=True))

    def _note_outcome(self, target: Target, parts: list[Filtered], change: Change | None) -> None:
        report = target.report
        start, end = target.frame_range or (-np.inf, np.inf)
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
                finding.fixed = (
                    finding.start,
                    finding.end,
                ) not in pinned and start <= finding.start <= finding.end <= end
        if still_locked:
            remedy = "QUATERNION" if self.strategy == "ORDER" else "AUTO, ORDER or QUATERNION"
            cure = f"The strategy {remedy} removes it."
            if modes.QUATERNION not in target.possible_modes and self.strategy != "FILTER":
                cure = "No order that this file can hold stays clear of it; a .blend or glTF file can hold quaternions."
            report.messages.append(f"A harmful lock remains. {cure}")
        if pinned:
            report.messages.append(
                "A flip remains, because keys of other channels hold poses along its long way. Delete those keys, "
                "and fix again."
            )
        if change is None and (pinned or still_locked):
            report.strategy = None

    def _is_locked(self, edit: Edit) -> bool:
        return Diagnosis(edit.track, self.threshold).has_harmful_lock

    def _no_order_helps(self, target: Target, mode: str, parts: list[Filtered]) -> bool:
        """Judged on the motion as it plays: arcs depend on the order, so with them each run would find another."""
        ranking = pairs.ranked(target, [gimbal.margins(part.after.orientations, part.after.jumps) for part in parts])
        return max(ranking.values()) <= min(self.threshold, ranking[mode] + _SAME_MARGIN)

    def _settles(self, target: Target, change: Change, parts: list[Filtered]) -> bool:
        """Whether a second run would leave the result alone. Curves fitted close to lock can lose their lead."""
        tracks = {source: edit.track for source, edit in change.edits.items()}
        results = [
            Filtered(
                tracks.get(part.source, part.source),
                self.threshold,
                self.keep_spins,
                part.tolerance,
            )
            for part in parts
        ]
        return not any(each.repaired.any() for each in results) and self._no_order_helps(target, change.mode, results)

    def _choose(self, target: Target, parts: list[Filtered]) -> Plan[Change | None]:
        report = target.report
        flipped = any(part.repaired.any() for part in parts)
        locked = any(part.after.has_harmful_lock for part in parts)
        posed_in_lock = not parts and bool(report.findings) and self.strategy in ("ORDER", "QUATERNION")
        if not (flipped or locked or posed_in_lock):
            return None

        def chose(strategy: str, why: str) -> None:
            report.strategy = strategy
            report.messages.append(f"Chose {strategy}: {why}" if self.strategy == "AUTO" else why[0].upper() + why[1:])

        changes_mode = {
            "AUTO": locked,
            "FILTER": False,
            "ORDER": modes.is_euler(target.mode),
            "QUATERNION": target.mode != modes.QUATERNION,
        }[self.strategy]
        # Without quaternions to fall back on, the best order is taken even where it does not clear the lock.
        orders_only = self.strategy == "ORDER" or modes.QUATERNION not in target.possible_modes
        if orders_only and locked and self._no_order_helps(target, target.mode, parts):
            changes_mode = False
        if not changes_mode:
            if flipped:
                had_flips = any(finding.kind == "flip" for finding in report.findings)
                did = "removed the flips" if had_flips else "rewrote the keys that sit in lock"
                chose("FILTER", did + ("." if locked else ", and no harmful lock is left."))
            return _only_filtered(target, parts)

        why = "moved to quaternions, which cannot lock."
        if orders_only or self.strategy != "QUATERNION":
            ranking = fix_ranking(target, parts, self.threshold)
            best, margin = next(iter(ranking.items()))
            if orders_only or margin > self.threshold:
                if best == target.mode and margin <= self.threshold:  # arcs would not clear the lock either
                    change = _only_filtered(target, parts)
                else:
                    change = yield from self._to(best, target, parts)
                clear = change is not None and not any(self._is_locked(edit) for edit in change.edits.values())
                if orders_only and change is not None and not clear and not self._settles(target, change, parts):
                    chose("FILTER", f"kept {target.mode}, as no Euler order stays reliably further from lock.")
                    return _only_filtered(target, parts)
                if orders_only or clear:
                    start = "filtering leaves a harmful lock, and " * (self.strategy == "AUTO")
                    chose("ORDER", f"{start}{best} has the best margin, {np.degrees(margin):.0f}°.")
                    return change
            why = f"no Euler order stays {np.degrees(self.threshold):.0f}° clear of lock."
        chose("QUATERNION", why)
        return (yield from self._to(modes.QUATERNION, target, parts))

    def _to(self, mode: str, target: Target, parts: list[Filtered]) -> Plan[Change | None]:
        if mode == target.mode:
            change = target.edited((yield from together(part.in_own_mode(self.choice) for part in parts)))
            return (yield from self.held_to_choice(change, target.share_of(self.tolerance)))
        rests = pose_in(mode, target.pose, target.mode)
        plans = {part.source: part.in_mode(mode, rests[part.source.is_delta], self.choice) for part in parts}
        return (yield from mode_change(target, mode, self.tolerance, 1.0, plans, self.choice))
