"""Rigs in Edit Mode."""

import bpy
import numpy as np


def chain(points, rolls, *, names=None, parented=True):
    """A new rig in Edit Mode, and its bones, all selected: one for each of `rolls`, in degrees, from point to point."""
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    obj = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    bones = []
    for index, roll in enumerate(rolls):
        bone = obj.data.edit_bones.new(names[index] if names else "ABCDEFGHIJKL"[index])
        bone.head, bone.tail, bone.roll = points[index], points[index + 1], np.radians(roll)
        if bones and parented:
            bone.parent, bone.use_connect = bones[-1], True
        bone.select = bone.select_head = bone.select_tail = True
        bones.append(bone)
    return bones


def joints(bones):
    return [(bone.head[:], bone.tail[:]) for bone in bones]
