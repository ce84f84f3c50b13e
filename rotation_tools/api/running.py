"""A run in slices, for an interface that must stay alive, with a range of frames for each target if need be."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from ..scene.check.shots import with_dependents
from ..scene.check.unkeyed import HeldValues, animated_paths
from ..scene.document import SceneDocument
from ..scene.items import item_of, resolve
from ..scene.targets import SceneTarget
from ..tools.options import FrameRange
from ..tools.report import Report
from ..tools.run import Cancelled, steps
from ..tools.tool import Tool


class Run:
    """Nothing else may edit the file until it has ended."""

    def __init__(
        self, tool: Tool, targets: Iterable[Any], actions: Any = None, frame_ranges: Mapping[Any, FrameRange] = {}
    ) -> None:
        self.tool, self.targets, self.fraction = tool, list(targets), 0.0
        self.seconds = 0.0  # of work so far
        self._document = SceneDocument(self.targets, actions)
        ranges = {item_of(thing): frames for thing, frames in frame_ranges.items()}
        for target in self._document.targets():
            assert isinstance(target, SceneTarget)
            target.frame_range = ranges.get(target.item)
        self._steps = steps(tool, self._document)
        self._paths: set[tuple[Any, str]] | None = None
        self._paused = HeldValues(())

    def advance(self, seconds: float) -> Report | None:
        """Work for about this long, and return the report if that was the end."""
        self._paused.put_back()
        started = time.monotonic()
        try:
            while True:
                self.fraction = next(self._steps).fraction
                if time.monotonic() > started + seconds:
                    break
        except StopIteration as finished:
            return finished.value
        finally:
            self.seconds += time.monotonic() - started
        if self.tool.edits:
            self._hold_pose()
        return None

    def _hold_pose(self) -> None:
        """Between slices Blender plays the half-done actions, and the check must find the pose that it started from."""
        if self._paths is None:
            owners = with_dependents({item.owner for item in resolve(self.targets)})
            self._paths = animated_paths(owners, self._document.usage)
        self._paused = HeldValues(self._paths)

    def cancel(self) -> Report:
        self._paused.put_back()
        self._document.take_back()
        try:
            self._steps.throw(Cancelled)
        except StopIteration as finished:
            return finished.value
        raise RuntimeError("a cancelled run must end")
