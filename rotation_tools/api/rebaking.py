"""Put the way between poses on the shortest arc."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.options import FrameRange
from ..tools.rebake import Rebake
from ..tools.report import Report
from ..tools.run import Progress, run


def rebake(
    targets: Iterable[Any],
    *,
    timing: str = Rebake.timing,
    keys: str = Rebake.keys,
    handles: str = Rebake.handles,
    keep_spins: bool = Rebake.keep_spins,
    tolerance: float = Rebake.tolerance,
    step: float = Rebake.step,
    frame_range: FrameRange | None = Rebake.frame_range,
    actions: Any = None,
    force: bool = Rebake.force,
    progress: Progress | None = None,
) -> Report:
    """Keep the poses and the mode, and go from each pose to the next along R(t) = exp(t log(R₁R₀⁻¹)) R₀."""
    tool = Rebake(
        timing=timing,
        keys=keys,
        handles=handles,
        keep_spins=keep_spins,
        tolerance=tolerance,
        step=step,
        frame_range=frame_range,
        force=force,
    )
    return run(tool, SceneDocument(targets, actions), progress)
