"""Remove flips and gimbal lock without moving a pose."""

from dataclasses import dataclass
from functools import partial

from ..core.animation import modes
from ..core.edits.plan import Plan, ready, together
from . import twins
from .blends import with_blends_mended
from .document import Change, Document, Target
from .fix_strategy import Fixing
from .key_options import HANDLES, KEYS, AddsKeys
from .options import DEFAULT_THRESHOLD, DEFAULT_TOLERANCE, FORCE, KEEP_SPINS, THRESHOLD, TOLERANCE, Choice
from .tool import unless_refused

_STRATEGIES = {
    "AUTO": ("Automatic", "Do the least that works: remove flips, then change the order, then use quaternions"),
    "FILTER": ("Flips Only", "Remove flips, and keep the rotation mode"),
    "ORDER": ("Best Order", "Remove flips, and change to the Euler order that stays furthest from lock"),
    "QUATERNION": ("Quaternion", "Remove flips, and change to quaternions"),
}
_Chosen = dict[Fixing, Change | None]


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
        return twins.in_pairs(targets, document)

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        fixings = [Fixing(self, target) for target in targets]
        changes = yield from together(unless_refused(each.target, each.alone) for each in fixings)
        chosen = {
            each: change
            for each, change in zip(fixings, changes, strict=True)
            if each.target.report.status != "skipped"
        }
        if len(chosen) == 2 and any(change and change.mode != each.target.mode for each, change in chosen.items()):
            chosen = yield from self._as_a_pair(chosen)
        for each, change in chosen.items():
            if not each.target.only_follows:
                each.note_outcome(change)
                chosen[each] = with_blends_mended(each.target, change)
        return [twins.tie(each.target, chosen.get(each), document) for each in fixings]

    def _as_a_pair(self, alone: _Chosen) -> Plan[_Chosen]:
        """Both in one mode, given that one of them would change its own."""
        wanted = {change.mode if change else each.target.mode for each, change in alone.items()}
        needs_quaternions = modes.QUATERNION in wanted and self.strategy != "ORDER"
        margins = {each.target: each.margins() for each in alone}
        mode = modes.QUATERNION if needs_quaternions else twins.common_mode(margins, self.threshold)
        changes = yield from _both_to(mode, alone)
        if self.strategy == "AUTO" and any(each.leaves_a_lock(change) for each, change in changes.items()):
            mode = modes.QUATERNION
            changes = yield from _both_to(mode, alone)
        for each in (each for each in alone if changes[each] is not alone[each]):
            each.withdraw_choice(changes[each])
            if not (modes.is_euler(mode) or needs_quaternions):
                each.target.report.messages.append("No Euler order keeps both sides clear of lock.")
        return changes


def _both_to(mode: str, alone: _Chosen) -> Plan[_Chosen]:
    def plan(fixing: Fixing) -> Plan[Change | None]:
        change = alone[fixing]
        return ready(change) if mode == (change.mode if change else fixing.target.mode) else fixing.to(mode)

    changes = yield from together(unless_refused(each.target, partial(plan, each)) for each in alone)
    return dict(zip(alone, changes, strict=True))
