"""Take out the keys that the tools added."""

from collections.abc import Iterable
from typing import Any

from ..scene.document import SceneDocument
from ..tools.remove_added_keys import RemoveAddedKeys
from ..tools.report import Report
from ..tools.run import Progress, run


def remove_added_keys(
    targets: Iterable[Any],
    *,
    actions: Any = None,
    force: bool = RemoveAddedKeys.force,
    progress: Progress | None = None,
) -> Report:
    """After `rebake`, give back the earlier motion. After `convert`, leave what `keys="ORIGINAL"` would have."""
    return run(RemoveAddedKeys(force=force), SceneDocument(targets, actions), progress)
