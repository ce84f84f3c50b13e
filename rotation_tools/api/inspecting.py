"""Find what is wrong, and change nothing."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.inspect import Inspect
from ..tools.report import Report
from ..tools.run import Progress, run


def inspect(
    targets: Iterable[Any],
    *,
    threshold: float = Inspect.threshold,
    actions: Any = None,
    progress: Progress | None = None,
) -> Report:
    """Report locks, flips, spins, detours and pops, and rank the six Euler orders by their margin."""
    tool = Inspect(threshold=threshold)
    return run(tool, SceneDocument(targets, actions), progress)
