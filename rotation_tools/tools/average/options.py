"""The options of Average."""

from dataclasses import dataclass

from ..options import DEFAULT_TOLERANCE, FORCE, TOLERANCE, Choice, FrameRange, Frames, Number
from ..tool import Tool

_METHODS = {
    "KARCHER": ("Mean", "The orientation with the least squared angle to all (Karcher mean)"),
    "MEDIAN": ("Median", "The orientation with the least total angle to all, which ignores outliers"),
    "CHORDAL": ("Chordal", "The nearest rotation to the mean of the matrices"),
}
_SPACES = {"WORLD": ("World", "As seen in the scene"), "LOCAL": ("Local", "Against each one's parent or rest pose")}
_PARTS = {
    "ALL": ("All", "The whole orientation"),
    "ROLL": ("Roll", "Only the turn about its own length, so that it points where it did"),
    "DIRECTION": ("Direction", "Only where it points, with no twist added"),
}
_AXES = {axis: (axis, f"Its own {axis} axis") for axis in "XYZ"}
BONE_AXIS = "Y"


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
    part: str = Choice("Part", "Which part of the orientation is averaged", _PARTS, folded=False).field("ALL")
    axis: str = Choice("Axis", "The axis that counts as its length, as Y does for a bone", _AXES).field(BONE_AXIS)
