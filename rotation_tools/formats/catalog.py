"""The formats that are edited as they are, and what each cannot hold. A reader is imported when it is needed."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from ..core.animation import modes
from . import Warn
from .file import AnimationFile

_READERS = {
    "bvh": ("bvh", "BvhFile"),
    "glb": ("gltf", "GltfFile"),
    "gltf": ("gltf", "GltfFile"),
    "fbx": ("fbx", "FbxFile"),
}


def is_editable(extension: str) -> bool:
    return extension in _READERS


def needs_blender(extension: str) -> bool:
    return extension == "fbx"


def opened(path: Path, warn: Warn) -> AnimationFile:
    """Raises `FileError`."""
    package, name = _READERS[path.suffix.lower().removeprefix(".")]
    return getattr(import_module(f".{package}", __package__), name)(path, warn)


def cannot_hold(extension: str | None, command: str, options: Mapping[str, Any]) -> str | None:
    """Why no file of this format can hold what a tool does, and what can."""
    mode = options.get("mode")
    if command == "fix" and options.get("strategy") == modes.QUATERNION:
        mode = modes.QUATERNION
    if extension == "bvh" and command == "reduce":
        return (
            "BVH has a value on every frame, so it cannot hold fewer keys. A .blend can (--output without --format), "
            "and so can glTF and FBX files that are reduced in their own format"
        )
    if extension in ("bvh", "fbx") and mode in (modes.QUATERNION, modes.AXIS_ANGLE):
        return (
            f"{extension.upper()} holds only Euler angles, so it cannot hold {mode}. Choose an Euler order, or write a "
            ".blend (--output without --format)" + " or glTF (--format glb)" * (mode == modes.QUATERNION)
        )
    if extension in ("glb", "gltf") and mode not in (None, modes.QUATERNION):
        if mode == modes.AXIS_ANGLE:
            return "glTF holds only quaternions, so it cannot hold axis-angle. A .blend can (--output without --format)"
        return (
            "glTF holds only quaternions, so it cannot hold an Euler order. A .blend can (--output without --format), "
            "and so can BVH and FBX files that are edited in their own format"
        )
    return None
