"""A glTF file's nodes as Blender's importer arranges them: which are bones, of which armature, under what name."""

from collections import defaultdict
from dataclasses import dataclass

from .. import limits
from ..names import Names
from .entries import Entry

TOP = -1  # stands for the parent of all nodes that have none
_LONGEST_OBJECT_NAME = 255


@dataclass(frozen=True)
class Place:
    index: int  # among the file's nodes, or TOP for an armature that is no node
    parent: int
    object: str
    bone: str | None


def places(root: Entry) -> list[Place]:
    """Parents first."""
    limits.check(root.count("nodes"), limits.MOST_NODES, "nodes")
    parents = _parents(root)
    depths = _depths(root, parents)
    bones, armatures = _bones_and_armatures(root, parents, depths)
    objects, bone_names = Names(_LONGEST_OBJECT_NAME), defaultdict[str, Names](Names)
    found = {TOP: Place(TOP, TOP, objects.give(armatures[TOP]), None)} if TOP in armatures else {}
    for index in list(depths)[1:]:
        node, parent = root.item("nodes", index), parents[index]
        name = node.text("name", "")
        if index in bones:
            owner = found[parent].object
            found[index] = Place(index, parent, owner, bone_names[owner].give(name or f"Node_{index}"))
        else:
            name = name or armatures.get(index) or _name_of_content(root, node) or f"Node_{index}"
            found[index] = Place(index, parent, objects.give(name), None)
    return list(found.values())


def _parents(root: Entry) -> dict[int, int]:
    """In the order in which parents list their children."""
    count, parents = root.count("nodes"), {}
    for index, node in enumerate(root.items("nodes")):
        for child in node.indices("children", below=count):
            if child in parents:
                raise node.broken("children", f"has node {child}, which already has a parent")
            parents[child] = index
    return parents | {index: TOP for index in range(count) if index not in parents}


def _depths(root: Entry, parents: dict[int, int]) -> dict[int, int]:
    """Depth first, from TOP."""
    children = defaultdict(list)
    for child, parent in parents.items():
        children[parent].append(child)
    depths, waiting = {TOP: 0}, children[TOP][::-1]
    while waiting:
        index = waiting.pop()
        depths[index] = depths[parents[index]] + 1
        limits.check(depths[index], limits.DEEPEST, "or more levels of nodes")
        waiting += children[index][::-1]
    for index in parents.keys() - depths.keys():
        raise root.broken(f"nodes[{index}]", "is below a node that is its own ancestor")
    return depths


def _bones_and_armatures(
    root: Entry, parents: dict[int, int], depths: dict[int, int]
) -> tuple[set[int], dict[int, str]]:
    """An armature is the nearest node above all of a skin's joints, and all nodes on the way to it are bones."""
    bones: set[int] = set()
    armatures = {}
    for skin in root.items("skins"):
        joints = set(skin.indices("joints", below=len(parents)))
        if not joints:
            continue
        armature = skin.whole("skeleton", min(joints), below=len(parents))
        below = {armature}
        for joint in joints:
            while joint not in below:
                if depths[joint] > depths[armature]:
                    below.add(joint)
                    joint = parents[joint]
                else:
                    armature = parents[armature]
                    below.add(armature)
        armature = parents[armature] if armature in joints else armature
        armatures[armature] = skin.text("name", "") or "Armature"
        way = {armature}
        for joint in joints:
            while joint not in way:
                way.add(joint)
                joint = parents[joint]
        bones |= way - {armature}
    return bones, armatures


def _name_of_content(root: Entry, node: Entry) -> str:
    if node.data.get("mesh") is not None:
        return root.named_by(node, "mesh", "meshes").text("name", "") or f"Mesh_{node.whole('mesh')}"
    if node.data.get("camera") is not None:
        return root.named_by(node, "camera", "cameras").text("name", "") or "Camera"
    use, lights = (each.part("extensions").part("KHR_lights_punctual") for each in (node, root))
    if use.data:
        light = lights.named_by(use, "light", "lights")
        return light.text("name", "") or light.text("type", "").title().replace("Directional", "Sun")
    return ""
