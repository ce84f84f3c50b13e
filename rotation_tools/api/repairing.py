"""Repair pops, and change no other frame."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.options import FrameRange
from ..tools.repair import Repair
from ..tools.report import Report
from ..tools.run import Progress, run


def repair_pops(
    targets: Iterable[Any],
    *,
    frame_range: FrameRange | None = Repair.frame_range,
    replace_t_pose: bool = Repair.replace_t_pose,
    blend_cuts: bool = Repair.blend_cuts,
    blend_frames: float = Repair.blend_frames,
    longest_glitch: float = Repair.longest_glitch,
    actions: Any = None,
    force: bool = Repair.force,
    progress: Progress | None = None,
) -> Report:
    """Bridge glitches, and turn back stretches that are off by a constant rotation.

    Each repair is a finding marked `fixed`, from the last good frame before it to the first after it. A fault that
    reaches into `frame_range` is repaired as a whole. Jumps that never come back, and a leading T-pose, are reported,
    and changed only with `blend_cuts` and `replace_t_pose`.
    """
    tool = Repair(
        frame_range=frame_range,
        replace_t_pose=replace_t_pose,
        blend_cuts=blend_cuts,
        blend_frames=blend_frames,
        longest_glitch=longest_glitch,
        force=force,
    )
    return run(tool, SceneDocument(targets, actions), progress)
