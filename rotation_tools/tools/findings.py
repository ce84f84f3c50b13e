"""What Inspect finds, in words."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..core.diagnosis.troubles import Trouble

SEVERITIES = ("error", "warning", "info")
# As a summary names them, in its order.
KINDS = ("stale animation", "lock", "flip", "pop", "detour", "spin", "T-pose", "harmless lock")
_COUNTED_AS = {"t-pose": "T-pose", "stale": "stale animation"}
# By kind and detail.
_MESSAGES = {
    ("flip", ""): "goes the long way, {}",
    ("spin", ""): "turns {}, taken as meant",
    ("spin", "undecided"): "turns {}, the long way; the keys around it do not show whether that is meant",
    ("detour", ""): "strays {} from the shortest arc",
    ("pop", "glitch"): "jumps {} in one frame, in a short glitch",
    ("pop", "stretch"): "jumps {} in one frame, at one end of a stretch that is off",
    ("pop", "cut"): "jumps {} in one frame and does not come back, as in a cut",
    ("pop", "bridged"): "bridged a glitch of {}",
    ("pop", "glitch turned back"): "turned a glitch back by {}",
    ("pop", "stretch turned back"): "turned a stretch back by {}",
    ("pop", "blended"): "blended across a jump of {}",
    ("t-pose", ""): "the clip starts on a T-pose, {} from its first true pose here",
}
_CURES: dict[tuple[str, str], tuple[str | None, dict[str, Any]]] = {
    ("lock", ""): ("fix_gimbal", {}),
    ("flip", ""): ("fix_gimbal", {"strategy": "FILTER"}),
    ("spin", ""): (None, {}),
    ("spin", "undecided"): ("rebake", {"keep_spins": False}),
    ("detour", ""): ("rebake", {}),
    ("pop", ""): ("repair_pops", {}),
    ("pop", "cut"): ("repair_pops", {"blend_cuts": True}),
    ("t-pose", ""): ("repair_pops", {"replace_t_pose": True}),
}


@dataclass
class Finding:
    kind: str  # lock, flip, spin, detour, pop, t-pose or stale
    action: str | None  # None for the pose of an unanimated target
    start: float  # in the action's own frames
    end: float
    severity: str
    harmful: bool
    angle_deg: float
    message: str
    delta: bool = False
    fixed: bool = False
    cure: str | None = None  # the name of the function and operator that cures it
    cure_options: dict[str, Any] = field(default_factory=dict)  # what that needs beside the target, action and frames
    whole_clip: bool = False  # it is about every bone that the action plays, and so is its cure

    @classmethod
    def of(cls, trouble: Trouble, action: str | None, *, delta: bool = False, fixed: bool = False) -> "Finding":
        cure, options = _cure(trouble)
        severity = "error" if trouble.harmful else "info" if cure is None or trouble.kind == "t-pose" else "warning"
        return cls(
            *(trouble.kind, action, trouble.start, trouble.end, severity, trouble.harmful),
            *(round(math.degrees(trouble.angle), 6), _message(trouble), delta, fixed, cure, options),
            whole_clip=trouble.kind == "t-pose",
        )

    @property
    def counted_as(self) -> str:
        return "harmless lock" if self.kind == "lock" and not self.harmful else _COUNTED_AS.get(self.kind, self.kind)

    @property
    def frames(self) -> str:
        start, end = (f"{round(frame, 2):g}" for frame in (self.start, self.end))
        return start if start == end else f"{start}–{end}"

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts the worst first."""
        return SEVERITIES.index(self.severity), self.angle_deg - 360 if self.kind == "lock" else -self.angle_deg


def _message(trouble: Trouble) -> str:
    angle = math.degrees(trouble.angle)
    if trouble.kind == "lock":
        return f"{angle:.1f}° from gimbal lock" + ("" if trouble.harmful else ", which does no harm here")
    pinned = "; keys of other channels hold poses on the way, so delete those before fixing it" * trouble.pinned
    return _MESSAGES[trouble.kind, trouble.detail].format(f"{angle:.0f}°") + pinned


def _cure(trouble: Trouble) -> tuple[str | None, dict[str, Any]]:
    if trouble.pinned or (trouble.kind == "lock" and not trouble.harmful):
        return None, {}
    name, options = _CURES.get((trouble.kind, trouble.detail)) or _CURES[trouble.kind, ""]
    return name, dict(options)
