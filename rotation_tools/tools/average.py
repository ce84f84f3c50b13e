"""The options of Average. It works on evaluated orientations, so the scene layer carries it out."""

from dataclasses import dataclass

from .options import DEFAULT_TOLERANCE, FORCE, TOLERANCE, Choice, FrameRange, Frames, Number
from .tool import Tool

_METHODS = {
    "KARCHER": ("Mean", "The orientation with the least squared angle to all (Karcher mean)"),
    "MEDIAN": ("Median", "The orientation with the least total angle to all, which ignores outliers"),
    "CHORDAL": ("Chordal", "The nearest rotation to the mean of the matrices"),
}
_SPACES = {"WORLD": ("World", "As seen in the scene"), "LOCAL": ("Local", "Against each one's parent or rest pose")}


@dataclass(frozen=True)
class Average(Tool):
    name = command = "average"
    label, help = "Average Orientations", "Find the mean orientation, and turn something to it"

    method: str = Choice("Method", "How the mean is found", _METHODS, folded=False).field("KARCHER")
    influence: float = Number("Influence", "How much of the way to turn", "FACTOR", 1, zero=True, folded=False).field(
        1.0
    )
    space: str = Choice("Space", "What the orientations are measured against", _SPACES).field("WORLD")
    frame_range: FrameRange | None = Frames("Frames", "Key the mean from the first frame to the last").field(None)
    tolerance: float = TOLERANCE.field(DEFAULT_TOLERANCE)
    force: bool = FORCE.field(False)
