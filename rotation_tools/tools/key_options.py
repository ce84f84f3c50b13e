"""The options of Convert, Rebake and Fix that say which keys they may add."""

from ..core.edits.plan import Plan, together
from ..core.edits.refitting.key_choice import KeyChoice
from ..core.edits.refitting.original_keys import held_to
from .document import Change, Document
from .options import Choice
from .report import Report
from .tool import Tool

KEY_CHOICES = {
    "ADAPTIVE": ("As Needed", "Add a key only where handles cannot hold the tolerance"),
    "EVERY_STEP": ("Every Step", "Set a key on every step"),
    "ORIGINAL": ("Only My Keys", "Add no key. Poses stay exact, and the motion between them may drift"),
}
_HANDLES = {
    "FITTED": ("Fitted", "Fit the handles to the motion, which drifts least"),
    "AUTO": ("Auto Clamped", "Leave the handles to Blender, so that they follow later edits"),
}
KEYS = Choice("Keys", "Where keys are added", {name: KEY_CHOICES[name] for name in ("ADAPTIVE", "ORIGINAL")})
HANDLES = Choice(
    "Handles", "The handles where no key is added", _HANDLES, applies=lambda options: options.keys == "ORIGINAL"
)
_MOST_NAMED = 3


class AddsKeys(Tool):
    """A tool that declares `keys` and `handles` among its options."""

    knows_added_keys = True
    keys: str
    handles: str

    @property
    def choice(self) -> KeyChoice:
        return KeyChoice(self.keys, self.handles)

    def held_to_choice(self, change: Change | None, tolerance: float) -> Plan[Change | None]:
        """`change`, in which the edits that only remove flips heed the choice of keys like the others."""
        if change is not None:
            edits = yield from together(held_to(self.choice, *each, tolerance) for each in change.edits.items())
            change.edits = dict(zip(change.edits, edits, strict=True))
        return change

    def conclude(self, report: Report, document: Document) -> None:
        """Name the targets and frames that drift most for want of added keys."""
        drifting = [
            max((each.max_error_deg, each.worst_frame, each.action, target.bone or target.object) for each in entries)
            for target in report.having("changed")
            if (entries := [each for each in target.actions if each.worst_frame is not None])
        ]
        if worst := sorted(drifting, reverse=True)[:_MOST_NAMED]:
            places = (f"{name} {angle:.2f}° on frame {frame:g} of '{action}'" for angle, frame, action, name in worst)
            report.notes.append(f"most drift: {', '.join(places)}")
