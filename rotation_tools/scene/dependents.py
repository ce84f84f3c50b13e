"""What else in the file reads or writes a target's rotation channels."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import bpy

from .items import Item, item_of
from .usage import constrained

_ROTATION_PROPERTIES = ("rotation_euler", "rotation_quaternion", "rotation_axis_angle", "rotation_mode")
_AUTO_ORDERS = {
    "COPY_ROTATION": ("euler_order",),
    "LIMIT_ROTATION": ("euler_order",),
    "TRANSFORM": ("from_rotation_mode", "to_euler_order"),
}


class Dependents:
    """An index of the whole file, made once for each run. Each entry names a driver or constraint for a message."""

    def __init__(self) -> None:
        self.driven: dict[Item, set[str]] = defaultdict(set)  # property names
        self.readers: dict[Item, list[tuple[str, str]]] = defaultdict(list)  # property name, driver
        self.auto_variables: dict[Item, list[tuple[Any, str]]] = defaultdict(list)
        self.euler_splitters: dict[Item, list[str]] = defaultdict(list)
        for block in animated_blocks():
            for curve in block.animation_data.drivers:
                if not curve.mute:
                    self._add_driver(block, curve)
        for owner in bpy.data.objects:
            for item, constraint in constrained(owner):
                self._add_constraint(item, constraint)
        for tree, node in _attribute_nodes():
            self._add_attribute(tree, node)

    def _add_driver(self, block: Any, curve: Any) -> None:
        label = f"the driver of {block.name} > {curve.data_path}"
        if found := _rotation_property(block, curve.data_path):
            self.driven[found[0]].add(found[1])
        driver = curve.driver
        for variable in driver.variables:
            source = variable.targets[0]
            if variable.type in ("SINGLE_PROP", "CONTEXT_PROP"):
                root = source.id if variable.type == "SINGLE_PROP" else bpy.context.scene
                if found := _rotation_property(root, source.data_path):
                    self.readers[found[0]].append((found[1], label))
            elif variable.type == "TRANSFORMS" and source.id is not None and _reads_auto_order(source):
                self.auto_variables[_bone_or_object(source.id, source.bone_target)].append((source, label))
        if driver.type == "SCRIPTED":
            for name in (name for name in _ROTATION_PROPERTIES if f".{name}" in driver.expression):
                for item in _named_in(driver, block, curve.data_path):
                    self.readers[item].append((name, label))

    def _add_attribute(self, block: Any, node: Any) -> None:
        label = f"the Attribute node '{node.name}' in {block.name}"
        for root in _shaded_by(block, node.attribute_type):
            if found := _rotation_property(root, node.attribute_name):
                self.readers[found[0]].append((found[1], label))

    def _add_constraint(self, owner: Item, constraint: Any) -> None:
        # A muted one counts too: switching spaces keys it on and off.
        if constraint.type != "CHILD_OF" or constraint.target is None:
            return
        # With only some axes it splits both orientations into Euler angles, in orders that cannot be pinned.
        if constraint.use_rotation_x + constraint.use_rotation_y + constraint.use_rotation_z in (1, 2):
            for item in (owner, _bone_or_object(constraint.target, constraint.subtarget)):
                self.euler_splitters[item].append(f"Child Of constraint '{constraint.name}' on {owner.label}")


def auto_orders(item: Item) -> Iterator[tuple[Any, str]]:
    """The target's constraints, and their settings, that follow its own Euler order."""
    for constraint in item.holder.constraints:
        for name in _AUTO_ORDERS.get(constraint.type, ()):
            side = "map_from" if name.startswith("from") else "map_to"
            if getattr(constraint, name) == "AUTO" and getattr(constraint, side, "ROTATION") == "ROTATION":
                yield constraint, name


def _reads_auto_order(source: Any) -> bool:
    return source.transform_type.startswith("ROT_") and source.rotation_mode == "AUTO"


def animated_blocks() -> Iterator[Any]:
    for collection in bpy.data.bl_rna.properties:
        if collection.type == "COLLECTION" and collection.identifier != "all_ids":
            for block in getattr(bpy.data, collection.identifier):
                for each in (block, getattr(block, "node_tree", None)):
                    if getattr(each, "animation_data", None) is not None:
                        yield each


def _attribute_nodes() -> Iterator[tuple[Any, Any]]:
    """Shader nodes that read a rotation property by its path, each with the material, light or group it is in."""
    for block in (*bpy.data.materials, *bpy.data.lights, *bpy.data.worlds, *bpy.data.node_groups):
        tree: Any = getattr(block, "node_tree", block)
        for node in tree.nodes if tree is not None and tree.type == "SHADER" else ():
            if node.type == "ATTRIBUTE" and node.attribute_type != "GEOMETRY" and "rotation_" in node.attribute_name:
                yield block, node


def _shaded_by(block: Any, kind: str) -> set[Any]:
    """Where an Attribute node of this kind may look its path up."""
    if kind == "VIEW_LAYER":
        return set(bpy.data.scenes)
    users, reached, waiting = bpy.data.user_map(), set(), [block]
    while waiting:
        if (each := waiting.pop()) not in reached:
            reached.add(each)
            is_end = isinstance(each, bpy.types.Scene) or (isinstance(each, bpy.types.Object) and kind == "OBJECT")
            waiting += () if is_end else users.get(each, ())
    objects = {each for each in reached if isinstance(each, bpy.types.Object)}
    return objects | {each.parent for each in objects if each.parent and kind == "INSTANCER"}


def _bone_or_object(owner: Any, bone: str) -> Item:
    return Item(owner, bone if getattr(owner, "pose", None) is not None and bone in owner.pose.bones else None)


def _struct_at(root: Any, path: str) -> Item | None:
    try:
        struct = root.path_resolve(path) if path else root
    except ValueError:
        return None
    return item_of(struct) if isinstance(struct, bpy.types.Object | bpy.types.PoseBone) else None


def _rotation_property(root: Any, path: str) -> tuple[Item, str] | None:
    """The target and rotation property that `path` leads to, however the path is spelled."""
    start = path.rfind("rotation_")
    name = next((name for name in _ROTATION_PROPERTIES if start >= 0 and path.startswith(name, start)), None)
    if root is None or name is None:
        return None
    prefix = path[:start]
    if prefix.endswith("delta_"):
        prefix, name = prefix.removesuffix("delta_"), f"delta_{name}"
    item = _struct_at(root, prefix.removesuffix("."))
    return None if item is None else (item, name)


def _named_in(driver: Any, block: Any, path: str) -> Iterator[Item]:
    """The targets that a Python expression may reach: `self`, and whatever it names in quotes."""

    def is_named(name: str) -> bool:
        return f'"{name}"' in driver.expression or f"'{name}'" in driver.expression

    if driver.use_self and (own := _struct_at(block, path.rpartition(".")[0])):
        yield own
    for owner in bpy.data.objects:
        if is_named(owner.name):
            yield Item(owner)
        yield from (Item(owner, bone.name) for bone in (owner.pose.bones if owner.pose else ()) if is_named(bone.name))
