"""What Inspect finds, in words."""

import math
from dataclasses import dataclass

from ..core.diagnosis.troubles import Trouble

SEVERITIES = ("error", "warning", "info")
# As a summary names them, in its order.
KINDS = ("lock", "flip", "pop", "detour", "spin", "harmless lock")


@dataclass
class Finding:
    kind: str  # lock, flip, spin, detour or pop
    action: str | None  # None for the pose of an unanimated target
    start: float  # in the action's own frames
    end: float
    severity: str
    harmful: bool
    angle_deg: float
    message: str
    delta: bool = False
    fixed: bool = False

    @classmethod
    def of(cls, trouble: Trouble, action: str | None, *, delta: bool = False, fixed: bool = False) -> "Finding":
        angle = math.degrees(trouble.angle)
        message = {
            "lock": f"{angle:.1f}° from gimbal lock" + ("" if trouble.harmful else ", which does no harm here"),
            "flip": f"goes the long way, {angle:.0f}°",
            "spin": f"turns {angle:.0f}°, taken as meant",
            "detour": f"strays {angle:.0f}° from the shortest arc",
            "pop": f"jumps {angle:.0f}° in one frame",
        }[trouble.kind]
        if trouble.pinned:
            message += "; keys of other channels hold poses on the way, so delete those before fixing it"
        severity = "error" if trouble.harmful else "warning" if trouble.kind in ("pop", "detour") else "info"
        span = trouble.start, trouble.end
        return cls(trouble.kind, action, *span, severity, trouble.harmful, round(angle, 6), message, delta, fixed)

    @property
    def counted_as(self) -> str:
        return "harmless lock" if self.kind == "lock" and not self.harmful else self.kind

    @property
    def frames(self) -> str:
        start, end = (f"{round(frame, 2):g}" for frame in (self.start, self.end))
        return start if start == end else f"{start}–{end}"

    @property
    def rank(self) -> tuple[int, float]:
        """Sorts the worst first."""
        return SEVERITIES.index(self.severity), self.angle_deg - 360 if self.kind == "lock" else -self.angle_deg
