"""A small scene with one bad rotation on each object, for the demo and the screenshots."""

from math import radians, sin
from random import Random
from typing import Any

import bpy

FRAMES = 48


def _arrow(name: str, x: float, keys: dict[int, tuple[float, float, float]], interpolation: str = "BEZIER") -> Any:
    mesh = bpy.data.meshes.new(name)
    points = [(0, 1.2, 0), (-0.6, -0.7, 0), (0.6, -0.7, 0), (0, -0.4, 0), (0, -0.7, 0.5), (0, -0.5, -0.15)]
    mesh.from_pydata(points, [], [(0, 1, 3), (0, 3, 2), (0, 3, 4), (0, 5, 1), (0, 2, 5), (1, 5, 3), (2, 3, 5)])
    arrow: Any = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(arrow)
    arrow.location.x, arrow.show_name = x, True
    preferences: Any = bpy.context.preferences.edit
    before, preferences.keyframe_new_interpolation_type = preferences.keyframe_new_interpolation_type, interpolation
    for frame, degrees in keys.items():
        arrow.rotation_euler = [radians(angle) for angle in degrees]
        arrow.keyframe_insert("rotation_euler", frame=frame)
    preferences.keyframe_new_interpolation_type = before
    return arrow


def build() -> dict[str, Any]:
    """Replace the objects of the open scene, and return the new ones by name."""
    for collection in (bpy.data.objects, bpy.data.actions):
        bpy.data.batch_remove(list(collection))
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end = 1, FRAMES
    noise = Random(0)

    def captured(frame: int) -> tuple[float, float, float]:
        x, y, z = (angle + noise.gauss(0, 1) for angle in (30 * sin(frame / 8), 20 * sin(frame / 11 + 1), frame))
        return x + 50 * (frame in (38, 39)), y, z

    arrows = [
        _arrow("Turret", -6, {1: (0, 0, 100), 8: (10, 0, 170), 18: (20, 10, -170), FRAMES: (0, 20, -100)}),
        _arrow("Glider", -3, {1: (0, 20, 0), 14: (0, 60, 0), 40: (40, 120, -30), FRAMES: (40, 130, -30)}),
        _arrow("Dart", 0, {1: (0, 0, 0), FRAMES: (130, 40, 130)}),
        _arrow("Wheel", 3, {1: (0, 0, 0), FRAMES: (0, 720, 0)}, "LINEAR"),
        _arrow("Drone", 6, {frame: captured(frame) for frame in range(1, FRAMES + 1)}, "LINEAR"),
    ]
    scene.frame_set(1)
    return {arrow.name: arrow for arrow in arrows}
