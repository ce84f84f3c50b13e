"""The names that Blender's importer gives to nodes and actions, which filters and reports use."""

import bpy
from io_scene_fbx.import_fbx import validate_blend_names

from ..names import Names
from .graph import Graph, Layer, Model

_BONES, _ARMATURES = (b"LimbNode", b"Limb"), (b"Null", b"Root")
_LONGEST_NAME = bpy.types.ID.bl_rna.properties["name"].length_max - 1  # type: ignore[attr-defined]


class ImportedNames:
    def __init__(self, graph: Graph) -> None:
        self.nodes: dict[Model, tuple[str, str | None]] = {}  # object and bone
        self.actions: dict[tuple[str, Layer], str] = {}
        self._objects = Names(_LONGEST_NAME)
        self._bones: dict[str, Names] = {}
        self._added_armatures: dict[Model | None, str] = {}
        above_bones: set[Model | None] = set()
        for model in reversed(graph.models):
            if model.kind in _BONES or model in above_bones:
                above_bones.add(model.parent)
        for model in graph.models:
            self.nodes[model] = self._name(model, model in above_bones)
        self._name_actions(graph)

    def _name(self, model: Model, is_above_bones: bool) -> tuple[str, str | None]:
        name, parent = validate_blend_names(model.name), model.parent
        owner, parent_bone = self.nodes[parent] if parent else ("", None)
        if model.kind not in _BONES and not (parent_bone is not None and is_above_bones):
            return self._objects.give(name or "Object"), None
        if parent_bone is None and not (parent and parent.kind in _ARMATURES):
            if parent not in self._added_armatures:
                self._added_armatures[parent] = self._objects.give("Armature")
            owner = self._added_armatures[parent]
        return owner, self._bones.setdefault(owner, Names()).give(name or "Bone")

    def _name_actions(self, graph: Graph) -> None:
        owners: dict[Layer, dict[str, None]] = {}
        for model, (owner, _) in self.nodes.items():
            for layer in (layer for layers in model.animation.values() for layer in layers):
                owners.setdefault(layer, {})[owner] = None
        distinct = Names(_LONGEST_NAME)
        for take in graph.takes:
            for layer in take.layers:
                parts = dict.fromkeys(validate_blend_names(each.name) for each in (take, layer))
                for owner in owners.get(layer, ()):
                    self.actions[owner, layer] = distinct.give("|".join([owner, *parts]))
