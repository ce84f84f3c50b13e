"""Playing objects without a trace, in a scene of their own.

Blender writes back to the file only from the scene in view. So unkeyed poses, the current frame and simulation caches
stay, and no mesh is deformed unless a transform depends on it.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.arrays import Array

_TIMING = ("fps", "fps_base", "frame_map_old", "frame_map_new")
_WITHOUT_GEOMETRY = ("ARMATURE", "EMPTY")


class Stage:
    def __init__(self, scene: Any, watcher: Any) -> None:
        self.scene = scene
        self.watcher = watcher  # an empty that depends on everything shown, so that even hidden objects are evaluated

    def show(self, objects: Iterable[Any]) -> None:
        for each in objects:
            constraint = self.watcher.constraints.new("COPY_TRANSFORMS")
            constraint.target = each
            if each.pose is not None and each.pose.bones:
                bone = self.watcher.constraints.new("COPY_TRANSFORMS")
                bone.target, bone.subtarget = each, each.pose.bones[0].name
            if each.type in _WITHOUT_GEOMETRY and each.instance_type != "COLLECTION":
                self.scene.collection.objects.link(each)

    def at(self, frame: float) -> Any:
        """The evaluated dependency graph on one of the scene's frames."""
        self.scene.frame_set(int(frame // 1), subframe=frame % 1)
        return self.scene.view_layers[0].depsgraph

    def play(self, frames: Array) -> Iterator[Any]:
        return map(self.at, frames.tolist())


@contextmanager
def stage(objects: Iterable[Any] = ()) -> Iterator[Stage]:
    model = bpy.context.scene
    scene: Any = bpy.data.scenes.new("Rotation Tools")
    watcher = bpy.data.objects.new("Rotation Tools", None)
    try:
        for name in _TIMING:
            setattr(scene.render, name, getattr(model.render, name))
        for name, value in model.items():
            if isinstance(value, int | float):  # drivers can read these from whichever scene is playing
                scene[name] = value
        scene.collection.objects.link(watcher)
        made = Stage(scene, watcher)
        made.show(objects)
        with _without_frame_handlers():
            yield made
    finally:
        bpy.data.batch_remove([scene, watcher])


@contextmanager
def _without_frame_handlers() -> Iterator[None]:
    """Other add-ons' handlers would act on the user's data as if the frame had changed."""
    lists: list[Any] = [bpy.app.handlers.frame_change_pre, bpy.app.handlers.frame_change_post]
    saved = [list(each) for each in lists]
    for each in lists:
        each.clear()
    try:
        yield
    finally:
        for each, handlers in zip(lists, saved, strict=True):
            each[:0] = handlers
