"""Thin out dense keys."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.options import FrameRange
from ..tools.reduce import Reduce
from ..tools.report import Report
from ..tools.run import Progress, run


def reduce(
    targets: Iterable[Any],
    *,
    tolerance: float = Reduce.tolerance,
    distance: float | None = Reduce.distance,
    location: bool = Reduce.location,
    key_poses: bool = Reduce.key_poses,
    shared_frames: bool = Reduce.shared_frames,
    protect_selected: bool = Reduce.protect_selected,
    protect_types: Iterable[str] = Reduce.protect_types,
    frame_range: FrameRange | None = Reduce.frame_range,
    actions: Any = None,
    force: bool = Reduce.force,
    progress: Progress | None = None,
) -> Report:
    """Leave as few keys as keep every sample within `tolerance` of the orientation it had.

    With `distance`, in scene units, no joint or bone tip ends up further than that from where it was, and a foot or
    hand at rest no further than 0.3 of it. `location` thins the location keys too. `shared_frames` keeps each
    rotation's channels on the same frames, and `key_poses` those of the whole body. Selected keys, and keys of
    `protect_types` such as "EXTREME", can be kept with their values.
    """
    tool = Reduce(
        tolerance=tolerance,
        distance=distance,
        location=location,
        key_poses=key_poses,
        shared_frames=shared_frames,
        protect_selected=protect_selected,
        protect_types=protect_types,
        frame_range=frame_range,
        force=force,
    )
    return run(tool, SceneDocument(targets, actions), progress)
