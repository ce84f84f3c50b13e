"""What Blender's importers are known to play differently from the file."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.curve import LINEAR, Curve
from ..core.animation.samples import keys_and_frames
from ..core.animation.track import Keying, Refusal, Track, signs_for_short_ways
from ..core.arrays import Array
from ..formats.bvh import BvhFile
from ..formats.fbx import FbxFile, joints
from ..formats.fbx.graph import ROTATION, SCALING, TRANSLATION
from ..formats.fbx.layers import Freedom
from ..formats.file import AnimationFile, Node
from ..formats.gltf import GltfFile
from ..tools.options import DEFAULT_TOLERANCE
from ..tools.report import listed

_AS_IT_IS = "Editing the file as it is, in its own format, avoids that."
_NOTICED_SHARE = 1e-3  # of the way that a location or a scale covers


def of_fbx(file: FbxFile) -> Iterator[str]:
    bent, blended, continued, unscaled = [], [], [], []
    for model, node in zip(file.graph.models, file.nodes, strict=True):
        for name in (TRANSLATION, ROTATION, SCALING):
            holders = file.channels(model, name).values()
            try:
                tracks = [each.track() for each in holders]
                bent += [node for track in tracks if name != ROTATION and _is_bent(track)]
            except Refusal:
                continue
            continued += [node for track in tracks if track.continues]
            takes = [each.layer.take for each in holders]
            blended += [node] * (len(takes) > len(set(takes)))
        blended += [node] * any(each < Freedom.ANYTHING for each in file.freedoms[model].values())
        unscaled += [node] * joints.undoes_parent_scale(model)
    yield from _joined_differently(file, "FBX importer ignores tangents and steps, and joins keys in its own way")
    for nodes, what in (
        (bent, "ignores the tangents and steps of the location or scale"),
        (blended, "makes an action of each animation layer and plays only one, not their blend, for the motion"),
        (continued, "drops the loops and the extrapolation"),
        (unscaled, "ignores the segment scale compensation"),
    ):
        if nodes:
            yield f"Blender's FBX importer {what} of {_named(nodes)}. {_AS_IT_IS}"


def of_bvh(file: BvhFile) -> Iterator[str]:
    scaled, shifted = [], []
    for node, joint in zip(file.nodes[1:], file.skeleton(file.actions[0], {}).joints, strict=True):
        for track in (each for each in joint.factors if isinstance(each, Track)):
            if track.mode == modes.SCALE and np.any(track.key_values != 1):
                scaled.append(node)
            elif track.mode == modes.LOCATION and track.rest[[curve is None for curve in track.curves]].any():
                shifted.append(node)
    if scaled:
        yield f"Blender's BVH importer ignores the scale channels of {_named(scaled)}. {_AS_IT_IS}"
    if shifted:
        yield f"Blender's BVH importer puts {_named(shifted)} at 0 on axes without a position channel. {_AS_IT_IS}"


def of_gltf(file: GltfFile) -> Iterator[str]:
    yield from _joined_differently(file, "glTF importer joins quaternion keys by straight lines, not by slerp")
    splines = [
        node
        for node in file.nodes
        for track in (*readable_tracks(file, node), *readable_tracks(file, node, locations=True))
        if track.keying is Keying.SPLINE and not track.is_still
    ]
    if splines:
        yield (
            f"Blender's glTF importer replaces the CUBICSPLINE tangents of {_named(splines)} with automatic handles. "
            f"{_AS_IT_IS}"
        )
    if isinstance(asset := file.root.get("asset"), dict) and asset.get("copyright"):
        yield f"Blender's glTF importer drops the file's copyright notice. {_AS_IT_IS}"


def readable_tracks(file: AnimationFile, node: Node, *, locations: bool = False) -> list[Track]:
    try:
        return file.tracks(node, locations=locations)
    except Refusal:
        return []


def _joined_differently(file: AnimationFile, how: str) -> Iterator[str]:
    errors = {}
    for node in file.nodes:
        for track in readable_tracks(file, node):
            if track.keying in (Keying.LINES, Keying.SLERP) and not track.is_still:
                frames = _frames(track)
                imported = _as_imported(track, node).orientations(frames)
                errors[node, track.action] = modes.distance(track.mode, imported, track.orientations(frames)).max()
    if errors and max(errors.values()) > DEFAULT_TOLERANCE:
        (node, action), error = max(errors.items(), key=lambda item: item[1])
        effect = f"puts {_named([node])} about {np.degrees(error):.1f}° off in '{action}'"
        yield f"Blender's {how}, which {effect}. {_AS_IT_IS}"


def _as_imported(track: Track, node: Node) -> Track:
    """Straight lines through the poses: in quaternions, but for an FBX object in its angles."""
    track = replace(track, rest=node.pose)  # a take's own values for channels without a curve are not read
    if track.keying is Keying.LINES and node.bone is None:
        mode, values = track.mode, track.key_values
    else:
        mode, values = modes.QUATERNION, track.poses * signs_for_short_ways(track.poses)
    return Track(mode, tuple(Curve.through(track.key_times, row, LINEAR) for row in values), modes.identity(mode))


def _frames(track: Track) -> Array:
    try:
        return keys_and_frames(track)
    except Refusal:
        return track.key_times


def _is_bent(track: Track) -> bool:
    if all((curve.interpolation[:-1] == LINEAR).all() for curve in track.keyed):
        return False
    frames = _frames(track)
    straight = [each and replace(each, interpolation=np.full(len(each), LINEAR, np.uint8)) for each in track.curves]
    values = track.values(frames)
    return (
        np.abs(track.with_curves(straight).values(frames) - values).max()
        > _NOTICED_SHARE * np.ptp(values, axis=1).max()
    )


def _named(nodes: list[Node]) -> str:
    return listed([node.bone or node.object for node in dict.fromkeys(nodes)], 1)
