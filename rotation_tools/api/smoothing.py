"""Take the jitter out of dense keys."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.options import FrameRange
from ..tools.report import Report
from ..tools.run import Progress, run
from ..tools.smooth import Smooth


def smooth(
    targets: Iterable[Any],
    *,
    sigma: float = Smooth.sigma,
    location: bool = Smooth.location,
    remove_pops: bool = Smooth.remove_pops,
    longest_glitch: float = Smooth.longest_glitch,
    frame_range: FrameRange | None = Smooth.frame_range,
    actions: Any = None,
    force: bool = Smooth.force,
    progress: Progress | None = None,
) -> Report:
    """Filter the poses with a Gaussian of `sigma` frames, never across a pop.

    `remove_pops` bridges glitches of up to `longest_glitch` frames, and reports each. `location` filters the
    location keys too. Each target's `max_distance` says how far its joint or tip has moved.
    """
    tool = Smooth(
        sigma=sigma,
        location=location,
        remove_pops=remove_pops,
        longest_glitch=longest_glitch,
        frame_range=frame_range,
        force=force,
    )
    return run(tool, SceneDocument(targets, actions), progress)
