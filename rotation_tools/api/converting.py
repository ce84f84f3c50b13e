"""Change the rotation mode and keep the motion."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.convert import Convert
from ..tools.report import Report
from ..tools.run import Progress, run


def convert(
    targets: Iterable[Any],
    mode: str,
    *,
    keys: str = Convert.keys,
    handles: str = Convert.handles,
    tolerance: float = Convert.tolerance,
    step: float = Convert.step,
    actions: Any = None,
    force: bool = Convert.force,
    progress: Progress | None = None,
) -> Report:
    """Convert targets and all their actions to a rotation mode, or with "BEST_EULER" each to its safest order."""
    tool = Convert(mode=mode, keys=keys, handles=handles, tolerance=tolerance, step=step, force=force)
    return run(tool, SceneDocument(targets, actions), progress)
