"""Blender's exporters, each made to write one take for each action, and where a take ends up in the file."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import bpy
import numpy as np

from ..core.arrays import Array
from ..formats import FileError, ignore_warning
from ..formats.bvh import BvhFile
from ..formats.fbx import FbxFile
from ..formats.file import AnimationFile
from ..formats.gltf import GltfFile
from ..scene.actions import bag_of
from .frame_rates import frame_rate, gltf_frame_rate
from .takes import SceneTake, Take, one_for_each_action

_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])


class Export(ABC):
    """The open scene, written to `path` and read back as `file`. The scene is of no further use."""

    label: ClassVar[str]
    file: AnimationFile
    takes: list[Take]

    @abstractmethod
    def action_of(self, take: Take) -> str | None:
        """Its name in the file, if it is there."""

    @abstractmethod
    def frames_in_file(self, take: Take, frames: Array) -> Array:
        """The times of the file's tracks at which it should play these frames of the scene."""

    def space(self, owner: Any) -> Array:
        """The matrix of an object in the file's world."""
        return _Y_UP @ np.array(owner.matrix_world)

    def own_axes(self, owner: Any, bone: Any) -> Array:
        """The file's axes of an object or bone, in its axes in the scene."""
        return np.eye(3)


def _takes_on_show() -> list[Take]:
    """Blender does not move what is disabled in viewports, and Time Stretching would cut takes short."""
    render, takes = bpy.context.scene.render, one_for_each_action()
    render.frame_map_new = render.frame_map_old
    for owner in (each for take in takes for each in take.objects):
        owner.hide_viewport = False
    return takes


class BvhExport(Export):
    label = "BVH"

    def __init__(self, path: Path) -> None:
        rigs = [each for each in bpy.context.scene.objects if each.type == "ARMATURE"]
        if len(rigs) != 1:
            names = ", ".join(rig.name for rig in rigs) or "none"
            raise FileError(f"a BVH file holds exactly one armature, and the scene has: {names}")
        self.rig = bpy.context.view_layer.objects.active = rigs[0]
        self.rig.hide_viewport = False
        self.takes = [take := SceneTake.of(self.rig)]
        operators: Any = bpy.ops
        operators.export_anim.bvh(filepath=str(path), frame_start=take.start, frame_end=take.end)
        self.file = BvhFile(path, ignore_warning, self.rig.name)

    def action_of(self, take: Take) -> str:
        return self.file.actions[0]

    def frames_in_file(self, take: Take, frames: Array) -> Array:
        return 1.0 + frames - take.start  # by rows, as its frame time is rounded

    def space(self, owner: Any) -> Array:
        return np.eye(4)

    def own_axes(self, owner: Any, bone: Any) -> Array:
        return np.array(bone.bone.matrix_local.to_3x3()).T if bone else np.eye(3)


class FbxExport(Export):
    label = "FBX"
    file: FbxFile

    def __init__(self, path: Path) -> None:
        self.takes = _takes_on_show()
        operators: Any = bpy.ops
        with self._baking_our_takes():
            operators.export_scene.fbx(
                filepath=str(path), add_leaf_bones=False, bake_anim_simplify_factor=0.0, path_mode="ABSOLUTE"
            )
        self.file = FbxFile(path, ignore_warning)
        self._actions = {self.file.take_of(action).label: action for action in self.file.actions}

    @contextmanager
    def _baking_our_takes(self) -> Iterator[None]:
        """The exporter's own choices are every action on every object, or a take for each strip of each object."""
        from io_scene_fbx import export_fbx_bin as exporter

        def baked(scene_data: Any) -> tuple[list[Any], set[Any], float, float]:
            stacks = []
            for take in self.takes:
                objects = {each for each in scene_data.objects if each.is_object and each.bdata in take.objects}
                data = scene_data._replace(settings=scene_data.settings._replace(bake_anim_step=take.step()))
                with take.playing():
                    # The margin is for its last sample, which a sum of fractions can put just past the end.
                    stack = exporter.fbx_animations_do(
                        data, take.action, take.start, take.end + 1e-9, True, objects, True
                    )
                stacks += [stack] if stack else []
            bpy.context.scene.frame_set(bpy.context.scene.frame_current)
            animated = {(key, name) for stack in stacks for key, (_, nodes) in stack[1].items() for name in nodes}
            return stacks, animated, 0.0, max((stack[-1] for stack in stacks), default=0.0)

        own, exporter.fbx_animations = exporter.fbx_animations, baked
        try:
            yield
        finally:
            exporter.fbx_animations = own

    def action_of(self, take: Take) -> str | None:
        return self._actions.get(take.name)

    def frames_in_file(self, take: Take, frames: Array) -> Array:
        return 1.0 + (frames - take.start) * self.file.graph.clock.frames_per_second / frame_rate()


class GltfExport(Export):
    label = "glTF"
    file: GltfFile

    def __init__(self, path: Path) -> None:
        self.takes = _takes_on_show()
        self._clip_names = {take: self._offered(take) for take in self.takes}
        players = [player for take in self.takes for player in take.players]
        operators: Any = bpy.ops
        with gltf_frame_rate(frame_rate()):
            operators.export_scene.gltf(
                filepath=str(path),
                export_format="GLB" if path.suffix == ".glb" else "GLTF_SEPARATE",
                export_texture_dir=f"{path.stem}_textures",  # two takes may each have their own wood.png
                export_optimize_animation_keep_anim_object=True,  # or an action that holds still is dropped
                export_reset_pose_bones=len(players) > len(set(players)),  # or a lone action loses its unkeyed poses
            )
        self.file = GltfFile(path, ignore_warning, frame_rate())

    @staticmethod
    def _offered(take: Take) -> list[str]:
        """The exporter finds actions that are assigned or alone on an NLA track. Return the names that it may give."""
        names = [take.name]
        if take.action.library is None:  # it would cut off a last part of a frame
            take.action.use_frame_range, take.action.frame_range = True, (math.floor(take.start), math.ceil(take.end))
        for player, bag in take.players.items():
            data = player.animation_data or player.animation_data_create()
            tracks = [each for each in data.nla_tracks if [bag_of(s) for s in each.strips if not s.mute] == [bag]]
            names += [track.name for track in tracks]
            for strip in (strip for track in tracks[1:] for strip in track.strips):
                strip.mute = True  # it would write every channel of the clip twice
            if not tracks and bag_of(data) != bag:
                track = data.nla_tracks.new()
                track.name, track.mute = take.name, True
                bag.assign_to(track.strips.new(take.name, math.floor(take.start), bag.action))
        return names

    def action_of(self, take: Take) -> str | None:
        return next((name for name in self._clip_names[take] if name in self.file.actions), None)

    def frames_in_file(self, take: Take, frames: Array) -> Array:
        return frames - min(math.floor(take.start), 0)

    def own_axes(self, owner: Any, bone: Any) -> Array:
        return np.eye(3) if bone else _Y_UP[:3, :3].T


EXPORTS: dict[str, Callable[[Path], Export]] = {
    "bvh": BvhExport,
    "fbx": FbxExport,
    "glb": GltfExport,
    "gltf": GltfExport,
}
