"""FBX files built with Blender's own writer, and Blender's two importers as the judges of what they play."""

import itertools
import struct
from dataclasses import dataclass, field

import bpy
import numpy as np
import pytest
from io_scene_fbx import encode_bin, parse_fbx
from scipy.interpolate import BPoly
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from support import clear

TICKS_PER_FRAME = 46186158000 // 24
ORDERS = ("XYZ", "XZY", "YZX", "YXZ", "ZXY", "ZYX")
STEP, STEP_NEXT, STRAIGHT, CLAMPED, PLAIN_AUTO, TCB, USER, BROKEN = 0x2, 0x102, 0x4, 0x6108, 0x108, 0x208, 0x408, 0xC08
WEIGHTED = 0x3000000
needs_second_reader = pytest.mark.skipif(bpy.app.version < (4, 5), reason="wm.fbx_import came with Blender 4.5")


@dataclass
class Curve:
    frames: list
    values: list
    flags: object = STRAIGHT  # one, or one for each key
    extras: object = (0.0, 0.0, 0.0, 0.0)
    beyond: bytes = b""  # the letter of its extrapolation


@dataclass
class Node:
    name: str
    kind: str = "Null"
    parent: str | None = None
    properties: dict = field(default_factory=dict)


def weights(start, end):
    return struct.unpack("<f", struct.pack("<HH", round(start * 1e4), round(end * 1e4)))[0]


def curves_of(keys, flags=STRAIGHT, **more):
    """Three curves from {frame: (x, y, z)}."""
    return [Curve(list(keys), list(row), flags, **more) for row in zip(*keys.values(), strict=True)]


def _add(parent, name, kinds="", *values):
    element = encode_bin.FBXElem(name.encode())
    parent.elems.append(element)
    for kind, value in zip(kinds, values, strict=True):
        method = {"S": "string", "R": "bytes", "C": "char", "I": "int32", "L": "int64", "D": "float64"}.get(kind)
        if method is None:
            dtype = {"i": "int32", "l": "int64", "f": "float32", "d": "float64"}[kind]
            method, value = f"{dtype}_array", np.ascontiguousarray(value, dtype).ravel()
        getattr(element, f"add_{method}")(value.encode() if isinstance(value, str) else value)
    return element


def _add_properties(parent, properties):
    listed = _add(parent, "Properties70")
    for name, value in properties.items():
        if isinstance(value, tuple):
            kind = name if name.startswith("Lcl") else "Vector3D"
            _add(
                listed, "P", "SSSSDDD", name, kind, "" if name.startswith("Lcl") else "Vector", "A", *map(float, value)
            )
        elif isinstance(value, float):
            _add(listed, "P", "SSSSD", name, "double", "Number", "", value)
        else:
            kind = ("bool", "") if isinstance(value, bool) else ("int", "Integer") if "Axis" in name else ("enum", "")
            _add(listed, "P", "SSSSI", name, *kind, "", int(value))


def build(path, nodes, takes, *, version=7400, layers=None, settings=None, vertices=None):
    """`takes` is {take or (take, layer): {node or (node, property): three curves or numbers}}."""
    root, numbers = encode_bin.FBXElem(b""), itertools.count(5_000_000)
    _add(_add(root, "FBXHeaderExtension"), "FBXHeaderVersion", "I", 1003)
    _add(root, "FileId", "R", bytes(16))
    _add(root, "CreationTime", "S", "")
    axes = {"UpAxis": 2, "UpAxisSign": 1, "FrontAxis": 1, "FrontAxisSign": -1, "CoordAxis": 0, "CoordAxisSign": 1}
    _add_properties(_add(root, "GlobalSettings"), axes | {"UnitScaleFactor": 100.0, "TimeMode": 11} | (settings or {}))
    definitions, objects, connections = (_add(root, name) for name in ("Definitions", "Objects", "Connections"))

    def new(name, label, kind=""):
        identifier = next(numbers)
        return identifier, _add(objects, name, "LSS", identifier, label, kind)

    def connect(source, target, *name):
        _add(connections, "C", "SLL" + "S" * len(name), "OP" if name else "OO", source, target, *name)

    known = {None: 0}
    for node in nodes:
        identifier, element = new("Model", f"{node.name.partition('#')[0]}\0\1Model", node.kind)
        known[node.name] = identifier
        _add_properties(element, {"InheritType": 1} | node.properties)
        connect(identifier, known[node.parent])
        if node.kind == "LimbNode":
            connect(new("NodeAttribute", "\0\1NodeAttribute", node.kind)[0], identifier)
    if vertices is not None:
        _add(new("Geometry", "Mesh\0\1Geometry", "Mesh")[1], "Vertices", "d", vertices)
    stacks, made = {}, {}
    for name, animation in takes.items():
        take, layer_name = name if isinstance(name, tuple) else (name, name)
        if take not in stacks:
            stacks[take] = new("AnimationStack", f"{take}\0\1AnimStack")[0]
        layer, element = new("AnimationLayer", f"{layer_name}\0\1AnimLayer")
        _add_properties(element, (layers or {}).get(layer_name, {}))
        connect(layer, stacks[take])
        for owner, channels in animation.items():
            owner, animated = owner if isinstance(owner, tuple) else (owner, "Lcl Rotation")
            holder, element = new("AnimationCurveNode", f"{animated[4]}\0\1AnimCurveNode")
            still = [each.values[0] if isinstance(each, Curve) else each for each in channels]
            _add_properties(element, {f"d|{axis}": float(value) for axis, value in zip("XYZ", still, strict=True)})
            connect(holder, layer)
            connect(holder, known[owner], animated)
            for axis, curve in zip("XYZ", channels, strict=True):
                if isinstance(curve, Curve):
                    if id(curve) not in made:
                        made[id(curve)], element = new("AnimationCurve", "\0\1AnimCurve")
                        _add_keys(element, curve)
                    connect(made[id(curve)], holder, f"d|{axis}")
    _add(definitions, "Count", "I", len(objects.elems))
    _add(_add(definitions, "ObjectType", "S", "AnimationCurve"), "Count", "I", len(made))
    encode_bin.write(str(path), root, version)
    return path


def _add_keys(element, curve):
    count = len(curve.frames)
    _add(element, "Default", "D", float(curve.values[0]))
    _add(element, "KeyTime", "l", np.rint((np.array(curve.frames) - 1) * TICKS_PER_FRAME))
    _add(element, "KeyValueFloat", "f", curve.values)
    _add(element, "KeyAttrFlags", "i", np.broadcast_to(curve.flags, count))
    _add(element, "KeyAttrDataFloat", "f", np.broadcast_to(curve.extras, (count, 4)))
    _add(element, "KeyAttrRefCount", "i", np.ones(count))
    for side in ("Pre-Extrapolation", "Post-Extrapolation") if curve.beyond else ():
        _add(setting := _add(element, side), "Type", "C", curve.beyond)
        _add(setting, "Repetition", "I", -1)


def sampled(node, last):
    """Still keys of translation on every frame. The importers work the rotation out wherever any curve has a key."""
    return {(node, "Lcl Translation"): [Curve(range(1, last + 1), np.zeros(last)), 0.0, 0.0]}


def imported(path, *, second_reader=False):
    clear()
    (bpy.ops.wm.fbx_import if second_reader else bpy.ops.import_scene.fbx)(filepath=str(path))


def world_matrices(frames):
    """{(object, bone): (frames, 4, 4)} as the open scene plays."""
    found = {}
    for frame in frames:
        bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
        for each in bpy.data.objects:
            found.setdefault((each.name, None), []).append(np.array(each.matrix_world))
            for bone in each.pose.bones if each.pose else ():
                found.setdefault((each.name, bone.name), []).append(np.array(each.matrix_world @ bone.matrix))
    return {name: np.array(matrices) for name, matrices in found.items()}


def turns(matrices):
    return Rotation.from_matrix(matrices[:, :3, :3] / np.linalg.norm(matrices[:, :3, :3], axis=1, keepdims=True))


def degrees_between(first, second):
    return np.degrees((turns(first).inv() * turns(second)).magnitude())


def played(path, frames, *, second_reader=False, take=None):
    imported(path, second_reader=second_reader)
    for each in bpy.data.objects if take else ():
        each.animation_data.action = bpy.data.actions[f"{each.name}|{take}"]
        if hasattr(each.animation_data, "action_slot"):
            each.animation_data.action_slot = each.animation_data.action.slots[0]
    return world_matrices(frames)


def by_tangents(path, frames):
    """The first node's rotation, by the slopes and weights in its first three curves. Both importers ignore those."""
    order = ORDERS[properties(objects(path, "Model")[0]).get("RotationOrder", [0])[0]]
    angles = [[_value_at(curve, frame) for frame in frames] for curve in objects(path, "AnimationCurve")[:3]]
    return Rotation.from_euler(order.lower(), np.transpose([angles["XYZ".index(a)] for a in order]), degrees=True)


def _value_at(curve, frame):
    names = ("KeyTime", "KeyValueFloat", "KeyAttrFlags", "KeyAttrDataFloat", "KeyAttrRefCount")
    ticks, values, flags, extras, repeats = (np.array(child(curve, name).props[0]) for name in names)
    seconds, now = ticks / TICKS_PER_FRAME / 24, (frame - 1) / 24
    key = np.searchsorted(seconds, now + 1e-9) - 1
    row = np.repeat(np.arange(len(flags)), repeats)[key]
    if key == len(ticks) - 1 or flags[row] & STEP or now <= seconds[key] + 1e-9:
        return values[key]
    if flags[row] & STRAIGHT:
        return np.interp(now, seconds, values)
    slopes, span = extras[4 * row : 4 * row + 2], seconds[key + 1] - seconds[key]
    shares = extras[4 * row + 2 : 4 * row + 3].view("<u2") / 1e4
    reach = span * np.where(flags[row] & np.array([0x1000000, 0x2000000]), shares, 1 / 3) * [1, -1]
    ends = np.array([seconds[key : key + 2], values[key : key + 2]]).T
    inner = ends + np.array([reach, reach * slopes]).T
    bezier = BPoly(np.array([ends[0], *inner, ends[1]])[:, None], [0, 1])
    return bezier(brentq(lambda u: bezier(u)[0] - now, 0, 1))[1]


def tree(path):
    return parse_fbx.parse(str(path))[0]


def child(element, name):
    return next(each for each in element.elems if each.id == name.encode())


def objects(path, name):
    return [each for each in child(tree(path), "Objects").elems if each.id == name.encode()]


def properties(element):
    return {each.props[0].decode(): each.props[4:] for each in child(element, "Properties70").elems}


def differing(before, after):
    """What differs between two files: each section by its name, and each object as the property that it holds."""
    first, second = tree(before), tree(after)
    pairs = zip(first.elems, second.elems, strict=True)
    found = {one.id.decode() for one, other in pairs if one.id != b"Objects" and one != other}
    targets = {each.props[1]: each.props[2:] for each in child(second, "Connections").elems if each.props[0] == b"OP"}
    old = {each.props[0]: each for each in child(first, "Objects").elems}
    for each in child(second, "Objects").elems:
        if old.pop(each.props[0], None) != each:
            holder = targets[each.props[0]][0] if each.id == b"AnimationCurve" else each.props[0]
            found.add(targets[holder][1].decode() if holder in targets else each.id.decode())
    assert not old
    return found
