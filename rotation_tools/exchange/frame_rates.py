"""The scene's frame rate, and the one that Blender's glTF add-on takes it for."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy


def frame_rate() -> float:
    render = bpy.context.scene.render
    return render.fps / render.fps_base


@contextmanager
def gltf_frame_rate(rate: float) -> Iterator[None]:
    """Set the scene's rate. Blender divides by the base and its glTF add-on multiplies, so that gets the inverse."""
    render = bpy.context.scene.render
    render.fps = max(round(rate), 1)
    render.fps_base = rate / render.fps
    try:
        yield
    finally:
        render.fps_base = render.fps / rate
