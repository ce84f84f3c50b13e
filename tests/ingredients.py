"""Things that production scenes contain. Each takes an animated target, and changes the scene around it."""

import bpy
import numpy as np
from support import SLOTTED, animate, assign, curves, empty, property_of, push_down, rig

MUST_WORK, MAY_SKIP = {}, {}
OTHER_KEYS = {2: (15, -10, 5), 11: (-20, 25, 40), 19: (5, 5, -15)}


def must_work(function):
    MUST_WORK[function.__name__] = function
    return function


def may_skip(function):
    MAY_SKIP[function.__name__] = function
    return function


def has_delta(item):
    return item == item.id_data and item.rotation_mode != "AXIS_ANGLE"


def remove(item, curve):
    data = item.id_data.animation_data
    (data.action.layers[0].strips[0].channelbag(data.action_slot) if SLOTTED else data.action).fcurves.remove(curve)


def twin_of(item):
    twin = item.id_data.copy()
    bpy.context.scene.collection.objects.link(twin)
    bpy.context.view_layer.update()
    return twin


def point_at(user, item):
    user.target = item.id_data
    if item != item.id_data:
        user.subtarget = item.name


def add_driver(item, path, index, source, kind):
    driver = item.driver_add(path, index).driver
    driver.type = "SUM"
    variable = driver.variables.new()
    variable.type, variable.targets[0].id = kind, source.id_data
    if kind == "SINGLE_PROP":
        variable.targets[0].data_path = source.path_from_id(property_of(source.rotation_mode)) + "[2]"
    else:
        variable.targets[0].bone_target = "" if source == source.id_data else source.name
        variable.targets[0].transform_type, variable.targets[0].transform_space = "ROT_Z", "LOCAL_SPACE"


@must_work
def static_delta(item):
    if has_delta(item):
        item.delta_rotation_euler, item.delta_rotation_quaternion = (0.3, -0.5, 0.8), (0.8, 0.2, 0.4, 0.1)


@must_work
def keyed_delta(item):
    if has_delta(item):
        animate(item, OTHER_KEYS, delta=True)


@must_work
def keyed_delta_alone(item):
    if has_delta(item):
        keyed_delta(item)
        for curve in curves(item):
            remove(item, curve)


@must_work
def one_keyed_channel(item):
    for curve in curves(item)[:-1]:
        remove(item, curve)


@must_work
def one_muted_curve(item):
    for curve in curves(item)[1:2]:
        curve.mute = True


@must_work
def muted_group(item):
    for curve in curves(item):
        curve.group.mute = True


@must_work
def stale_curves(item):
    for name in {"rotation_euler", "rotation_quaternion", "rotation_axis_angle"} - {property_of(item.rotation_mode)}:
        for frame in (3, 14):
            getattr(item, name)[1] = frame / 10
            item.keyframe_insert(name, frame=frame)


@must_work
def only_stale_curves(item):
    stale_curves(item)
    for curve in curves(item):
        remove(item, curve)


@must_work
def sampled_curves(item):
    for curve in curves(item):
        if curve.keyframe_points:
            curve.convert_to_samples(1, 25)


@must_work
def long_quaternions(item):
    for curve in curves(item) if item.rotation_mode == "QUATERNION" else ():
        for index, key in enumerate(curve.keyframe_points):
            key.co.y *= 0.6 + 0.5 * index
        curve.update()


def looped(item, mode, channels=slice(None)):
    for curve in curves(item)[channels]:
        if not curve.modifiers:
            cycles = curve.modifiers.new("CYCLES")
            cycles.mode_before = cycles.mode_after = mode


@must_work
def repeat(item):
    looped(item, "REPEAT")


@must_work
def repeat_mirrored(item):
    looped(item, "MIRROR")


@must_work
def repeat_with_offset(item):
    looped(item, "REPEAT_OFFSET")


@must_work
def one_channel_repeats(item):
    looped(item, "REPEAT", slice(1))


@must_work
def linear_extrapolation(item):
    for curve in curves(item):
        curve.extrapolation = "LINEAR"
        curve.update()


@must_work
def negative_scale(item):
    item.scale = (-1, 1, 1)


@must_work
def hidden(item):
    if item == item.id_data:
        item.hide_set(True)
    else:
        item.bone.hide = True


@must_work
def shared_action(item):
    twin_of(item)


@must_work
def shared_with_another_mode(item):
    twin = twin_of(item)
    (twin if item == item.id_data else twin.pose.bones[item.name]).rotation_mode = "YXZ"


@must_work
def second_slot(item):
    other = empty("Slotted")
    if SLOTTED:
        action = item.id_data.animation_data.action
        other.animation_data_create().action = action
        other.animation_data.action_slot = action.slots.new("OBJECT", other.name)
    animate(other, OTHER_KEYS)


@must_work
def keyed_but_constant_mode(item):
    item.keyframe_insert("rotation_mode", frame=1)


@must_work
def ordinary_constraints(item):
    point_at(empty("Follower").constraints.new("COPY_TRANSFORMS"), item)
    constraint = item.constraints.new("DAMPED_TRACK" if item == item.id_data else "IK")
    constraint.target, constraint.influence = empty("Goal", location=(1, 1, 1)), 0.3


@must_work
def constraints_in_auto_order(item):
    source = animate(empty("Source"), OTHER_KEYS)
    copy = item.constraints.new("COPY_ROTATION")
    copy.target, copy.use_x, copy.use_y = source, False, False
    limit = item.constraints.new("LIMIT_ROTATION")
    limit.use_limit_x, limit.min_x, limit.max_x = True, -0.3, 0.3
    mapping = item.constraints.new("TRANSFORM")
    mapping.target, mapping.map_from, mapping.map_to = source, "ROTATION", "ROTATION"
    for axis in "xyz":
        setattr(mapping, f"from_max_{axis}_rot", 1)
        setattr(mapping, f"to_max_{axis}_rot", 0.5)


@must_work
def strip_offset_scaled_and_repeated(item):
    push_down(item.id_data, 4, scale=0.7, repeat=2.5)


@must_work
def strip_reversed(item):
    push_down(item.id_data, -3, scale=1.3, use_reverse=True)


@must_work
def stashed(item):
    push_down(item.id_data)
    item.id_data.animation_data.nla_tracks[-1].mute = True
    animate(item, OTHER_KEYS)


@must_work
def muted_strip(item):
    push_down(item.id_data, mute=True)
    animate(item, OTHER_KEYS)


@must_work
def meta_strip(item):
    strip = push_down(item.id_data, 3)
    for track in (track for obj in bpy.data.objects if obj.animation_data for track in obj.animation_data.nla_tracks):
        for each in track.strips:
            each.select = each == strip
    area = bpy.context.window_manager.windows[0].screen.areas[0]
    area.type = "NLA_EDITOR"
    area.spaces.active.dopesheet.show_only_selected, area.spaces.active.dopesheet.show_hidden = False, True
    with bpy.context.temp_override(window=bpy.context.window_manager.windows[0], area=area):
        bpy.ops.nla.meta_add()
    assert item.id_data.animation_data.nla_tracks[-1].strips[0].type == "META"


@must_work
def action_constraint(item):
    data = item.id_data.animation_data
    constraint = item.constraints.new("ACTION")
    assign(constraint, data.action)
    data.action = None
    constraint.target = empty("Slider")
    for frame in (-5, 45):
        constraint.target.location.x = frame / 50 + 0.1
        constraint.target.keyframe_insert("location", frame=frame)
    constraint.transform_channel, constraint.max, constraint.frame_start, constraint.frame_end = "LOCATION_X", 1, 1, 24


@must_work
def no_slot_assigned(item):
    if SLOTTED:
        item.id_data.animation_data.action_slot = None


@may_skip
def driven(item):
    add_driver(item, property_of(item.rotation_mode), 1, animate(empty("Source"), OTHER_KEYS), "SINGLE_PROP")


@may_skip
def read_by_path(item):
    add_driver(empty("Reader"), "location", 0, item, "SINGLE_PROP")


@may_skip
def read_in_auto_order(item):
    add_driver(empty("Reader"), "location", 0, item, "TRANSFORMS")


@may_skip
def child_of_one_axis(item):
    constraint = empty("Child").constraints.new("CHILD_OF")
    point_at(constraint, item)
    constraint.use_rotation_x = constraint.use_rotation_y = False


@may_skip
def child_of_switched_on_later(item):
    child_of_one_axis(item)
    constraint = bpy.data.objects["Child"].constraints[0]
    for frame, enabled in ((10, True), (0, False)):
        constraint.enabled = enabled
        constraint.keyframe_insert("enabled", frame=frame)


@may_skip
def added_layer(item):
    push_down(item.id_data)
    animate(item, OTHER_KEYS)
    item.id_data.animation_data.action_blend_type = "ADD"


@may_skip
def partial_influence(item):
    push_down(item.id_data)
    animate(item, OTHER_KEYS)
    push_down(item.id_data, 2, blend_in=8)


@may_skip
def layer_of_one_channel(item):
    push_down(item.id_data)
    animate(item, {2: 0.1, 20: 0.6}, index=1, raw=True)


@may_skip
def strip_with_gaps(item):
    one_keyed_channel(item)
    push_down(item.id_data, 8, extrapolation="NOTHING")


@may_skip
def tweak_mode(item):
    strip = push_down(item.id_data, 4)
    data = item.id_data.animation_data
    data.nla_tracks.active, strip.select = data.nla_tracks[-1], True
    data.use_tweak_mode = True


@may_skip
def noise(item):
    for curve in curves(item)[-1:]:
        curve.modifiers.new("NOISE").strength = 0.2


@may_skip
def switching_mode(item):
    mode = item.rotation_mode
    for frame, each in ((20, "YXZ" if mode != "YXZ" else "XYZ"), (1, mode)):
        item.rotation_mode = each
        item.keyframe_insert("rotation_mode", frame=frame)


@may_skip
def locked_curves(item):
    for curve in curves(item):
        curve.lock = True


# These take the action away from the object, so nothing can be keyed after them.
FINAL = {
    "strip_offset_scaled_and_repeated",
    "strip_reversed",
    "meta_strip",
    "action_constraint",
    "no_slot_assigned",
    "partial_influence",
    "strip_with_gaps",
    "tweak_mode",
    "locked_curves",
}


def target(mode, bone, keys, interpolation="BEZIER"):
    name = 'a "b" \\ [c] 🦴'
    item = rig(("Root", name, "Tip"), mode).pose.bones[name] if bone else empty("Target", mode)
    animate(item, keys, interpolation)
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 60
    return item


def flipped(item):
    """Write the last key another way."""
    for curve in curves(item):
        key = curve.keyframe_points[-1]
        if item.rotation_mode in ("QUATERNION", "AXIS_ANGLE"):
            key.co.y *= -1
        else:
            key.co.y = np.pi + key.co.y * (-1 if "XYZ"[curve.array_index] == item.rotation_mode[1] else 1)
        curve.update()
    return item
