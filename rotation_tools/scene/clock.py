"""The scene's frames as its animation sees them, which Time Stretching sets apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array


def stretch(scene: Any) -> float:
    """How many frames of animation pass in one frame of the scene."""
    return scene.render.frame_map_old / scene.render.frame_map_new


def current_frame() -> float:
    scene = bpy.context.scene
    return scene.frame_current * stretch(scene)


def played_span(scene: Any = None) -> tuple[float, float]:
    """The animation's frames that the scene's range and its preview range cover."""
    scene = scene or bpy.context.scene
    ends = [scene.frame_start, scene.frame_end]
    ends += [scene.frame_preview_start, scene.frame_preview_end] * scene.use_preview_range
    return min(ends) * stretch(scene), max(ends) * stretch(scene)


@contextmanager
def frame_restored(needed: bool) -> Iterator[None]:
    """Setting the frame also drops poses that are not keyed yet, so it is done only where `needed`."""
    scene = bpy.context.scene
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        if needed:
            scene.frame_set(frame, subframe=subframe)


def visit(times: Array | None) -> Iterator[None]:
    """Stop once at each of the animation's `times`, or with None once at the current frame."""
    if times is None:
        yield
        return
    scene = bpy.context.scene
    for time in times / stretch(scene):
        scene.frame_set(int(np.floor(time)), subframe=float(time % 1))
        yield
