"""Remove flips and gimbal lock without moving a pose."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.fix import Fix
from ..tools.report import Report
from ..tools.run import Progress, run


def fix_gimbal(
    targets: Iterable[Any],
    *,
    strategy: str = Fix.strategy,
    threshold: float = Fix.threshold,
    keep_spins: bool = Fix.keep_spins,
    tolerance: float = Fix.tolerance,
    keys: str = Fix.keys,
    handles: str = Fix.handles,
    actions: Any = None,
    force: bool = Fix.force,
    progress: Progress | None = None,
) -> Report:
    """Remove flips; with ORDER or QUATERNION also change the mode, and with AUTO only where a harmful lock remains."""
    tool = Fix(
        strategy=strategy,
        threshold=threshold,
        keep_spins=keep_spins,
        tolerance=tolerance,
        keys=keys,
        handles=handles,
        force=force,
    )
    return run(tool, SceneDocument(targets, actions), progress)
