import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    animate,
    apart,
    channel_values,
    curves,
    empty,
    frames,
    from_euler,
    key_times,
    only,
    play,
    play_local,
    property_of,
    push_down,
    rig,
    rotations_of,
    state,
)

from rotation_tools import api


def posed(degrees, mode="XYZ", **properties):
    return empty(mode=mode, **{property_of(mode): channel_values(degrees, mode)}, **properties)


def mean_of(items, **options):
    return Rotation.from_quat(api.average(items, **options).quaternion, scalar_first=True)


def now(item):
    bpy.context.view_layer.update()
    return rotations_of(
        np.array(item.matrix_world if item == item.id_data else item.id_data.matrix_world @ item.matrix)
    )


def test_the_mean_across_the_wrap_changes_nothing():
    items = [posed((0, 0, 170)), posed((0, 0, -170), "QUATERNION")]
    before = state()
    assert apart(mean_of(items), from_euler((0, 0, 180))) < 1e-4
    assert np.degrees(api.average(items).spread) == pytest.approx(10, abs=1e-4)
    assert state() == before


def test_the_median_ignores_the_outlier_and_names_it():
    items = [posed((0, 0, angle)) for angle in (9, 10, 150, 10, 11)]
    assert apart(mean_of(items, method="MEDIAN"), from_euler((0, 0, 10))) < 1e-4
    assert api.average(items, method="MEDIAN").outlier == (items[2].name, pytest.approx(np.radians(140)))


def test_parents_constraints_and_deltas_count():
    child = posed((10, 20, 30), delta_rotation_euler=(0.3, 0, 0), parent=posed((0, 40, 0)))
    follower = empty()
    follower.constraints.new("COPY_ROTATION").target = posed((50, 0, 10))
    bone = rig().pose.bones[0]
    bone.rotation_euler = (0.2, 0.3, 0.4)
    items, weights = [child, follower, bone], np.array([1, 2, 3])
    mean = mean_of(items, weights=weights)
    logs = np.vstack([(now(item) * mean.inv()).as_rotvec() for item in items])
    assert np.linalg.norm(weights @ logs) < 1e-5
    assert apart(mean_of([child], space="LOCAL"), Rotation.from_rotvec((0.3, 0, 0)) * from_euler((10, 20, 30))) < 1e-4
    assert apart(mean_of([bone], space="LOCAL"), Rotation.from_euler("xyz", (0.2, 0.3, 0.4))) < 1e-4


@pytest.mark.parametrize("scale", [(1, 5, 0.2), (-1, 1, 1), (1, -2, 1), (-1, -1, 3), (-1, -1, -1)])
def test_scale_and_shear_do_not_tilt(scale):
    assert apart(mean_of([posed((10, 20, 30), scale=scale)]), from_euler((10, 20, 30))) < 1e-4
    sheared = posed((10, 20, 30), scale=scale, parent=posed((40, 0, 5), scale=(3, 1, 0.5)))
    assert apart(mean_of([sheared]), from_euler((40, 0, 5)) * from_euler((10, 20, 30))) < 1e-4


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("parent_scale", [(1, 1, 1), (2, 1, 0.5), (1, -1, 1)])
def test_a_parent_and_its_child_both_end_at_the_mean(mode, parent_scale):
    parent = posed((20, 0, 40), mode, scale=parent_scale)
    child = posed(
        (0, 30, 10), mode, parent=parent, location=(1, 2, 3), scale=(-1, 1, 1), delta_rotation_euler=(0.2, 0, 0)
    )
    items = [child, parent, posed((-30, 10, 0))]
    mean = mean_of(items)
    assert {target.status for target in api.apply_average(items, items).targets} == {"changed"}
    bpy.context.view_layer.update()
    unscaled = [np.array(parent.matrix_world)[:3, :3] / parent_scale, np.array(child.matrix_world)[:3, :3] * (-1, 1, 1)]
    unscaled[1] = unscaled[1] * np.sign(parent_scale)
    for matrix in unscaled:
        left, _, right = np.linalg.svd(matrix)
        assert apart(Rotation.from_matrix(left @ right), mean) < 0.001
    assert (child.rotation_mode, child.location[:], child.scale[:]) == (mode, (1, 2, 3), (-1, 1, 1))


def test_influence_and_the_nearest_triple():
    target = posed((0, 0, 730))
    api.apply_average([posed((0, 0, 50))], [target], influence=0.25)
    np.testing.assert_allclose(np.degrees(target.rotation_euler), (0, 0, 740), atol=1e-3)


def test_locked_axes_are_kept_and_reported():
    target = posed((5, 0, 0), lock_rotation=(True, False, False))
    report = only(api.apply_average([posed((40, 20, 30))], [target]))
    np.testing.assert_allclose(np.degrees(target.rotation_euler), (5, 20, 30), atol=1e-3)
    assert "locked axes" in report["messages"][0]
    assert report["max_error_deg"] == pytest.approx(35, abs=0.01)


@pytest.mark.parametrize("frame_range", [None, (1, 5)])
def test_a_target_that_a_constraint_holds_is_skipped(frame_range):
    held, free, source = empty(), empty(), posed((40, 0, 0))
    held.constraints.new("COPY_ROTATION").target = posed((0, 0, 50))
    report = api.apply_average([source], [held, free], frame_range=frame_range)
    assert [target.status for target in report.targets] == ["skipped", "changed"]
    assert (held.rotation_euler[:], held.animation_data) == ((0, 0, 0), None)
    assert apart(now(free), now(source)) < 0.001


def test_auto_keying():
    target, source = empty(), posed((0, 0, 50))
    api.apply_average([source], [target], influence=0.5)
    assert target.animation_data is None
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = True
    bpy.context.scene.frame_set(7)
    api.apply_average([source], [target])
    assert key_times(target) == [7]
    assert apart(play(target, [1]), now(source)) < 0.001


def test_edit_bones_get_direction_and_roll():
    obj = rig(("A", "B", "C"))
    obj.rotation_euler = (0.5, 0, 0)
    bpy.ops.object.mode_set(mode="EDIT")
    bones = list(obj.data.edit_bones)
    bones[1].use_connect, bones[2].roll = True, 1.2
    head, lengths = bones[0].head[:], [bone.length for bone in bones]
    weights = api.weights_by_length(bones)
    expected = rotations_of(np.array([bone.matrix for bone in bones])).mean(lengths)
    api.apply_average(bones, bones, method="CHORDAL", weights=weights)
    assert apart(rotations_of(np.array([bone.matrix for bone in bones])), expected) < 0.01
    assert bones[0].head[:] == head
    assert [bone.length for bone in bones] == pytest.approx(lengths)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_frame_range_is_keyed_with_few_keys(mode):
    sources = [animate(empty(), {1: (0, 0, 0), 60: pose}) for pose in [(60, 0, 170), (0, 30, 220)]]
    parent, child = rig(("A", "B"), mode).pose.bones
    animate(child, {-20: (0, 0, 0), 90: (30, 30, 0)})
    inside, outside = frames(1, 60), [*frames(-20, 0), *frames(61, 90)]
    first, second = (play(each, inside) for each in sources)
    expected, before = (
        Rotation.from_rotvec((second * first.inv()).as_rotvec() / 2) * first,
        play_local([child], outside),
    )
    bpy.context.scene.frame_set(17)
    report = api.apply_average(sources, [child, parent], frame_range=(1, 60))
    assert bpy.context.scene.frame_current == 17
    assert [target.status for target in report.targets] == ["changed"] * 2
    assert max(apart(play(bone, inside), expected) for bone in (parent, child)) <= 0.1
    assert apart(play_local([child], outside), before) < 0.001
    assert len(key_times(parent)) <= 12


def test_bad_input():
    items = [empty(), empty()]
    items[0]["weight"] = 2
    for call, message in [
        (lambda: api.average([]), "at least one"),
        (lambda: api.average(items, weights=[1, -1]), "negative"),
        (lambda: api.average(items, weights=[0, 0]), "all zero"),
        (lambda: api.average(items, method="MODE"), "KARCHER"),
        (lambda: api.weights_from_property(items, "weight"), "'weight' of Empty.001"),
        (lambda: api.weights_by_length(items), "expected bones"),
        (lambda: api.apply_average(items, items, influence=2), "influence"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("scale", [(1, -1, 1), (1, 1, -2), (-1, -1, 1), (1, 1, 1)])
@pytest.mark.parametrize("own_scale", [(1, 1, 1), (1, -1, 1), (-1, 1, -1)])
def test_a_mirror_that_a_constraint_hands_on_does_not_tilt(scale, own_scale):
    leader, copy = posed((10, 20, 30), scale=scale), empty(scale=own_scale)
    copy.constraints.new("COPY_TRANSFORMS").target = leader
    assert apart(mean_of([copy]), from_euler((10, 20, 30))) < 1e-3
    child, held = posed((5, 15, 0), scale=own_scale, parent=leader), posed((5, 15, 0), scale=own_scale)
    constraint = held.constraints.new("CHILD_OF")
    constraint.target, constraint.set_inverse_pending = leader, False
    assert apart(mean_of([held]), mean_of([child])) < 1e-3


@pytest.mark.parametrize("how", ["disabled", "excluded", "other scene"])
@pytest.mark.parametrize("bone", [False, True])
def test_what_blender_does_not_show_is_still_evaluated(how, bone):
    owners = [rig(name=name) if bone else empty(name) for name in "AB"]
    source, target = (owner.pose.bones[0] if bone else owner for owner in owners)
    animate(source, {1: (0, 0, 0), 11: (20, 0, 70)})
    expected = play(source, [11])
    scene, collection = bpy.context.scene, bpy.data.collections.new("Away")
    (bpy.data.scenes.new("Other") if how == "other scene" else scene).collection.children.link(collection)
    for owner in owners:
        scene.collection.objects.unlink(owner)
        collection.objects.link(owner)
        owner.hide_viewport = how == "disabled"
    if how == "excluded":
        bpy.context.view_layer.layer_collection.children["Away"].exclude = True
    scene.frame_set(11)
    assert apart(mean_of([source]), expected) < 1e-3
    assert only(api.apply_average([source], [target]))["status"] == "changed"
    np.testing.assert_allclose(np.degrees(target.rotation_euler), (20, 0, 70), atol=1e-2)
    assert len(bpy.data.objects) == 2


def test_an_object_scaled_to_zero_has_no_orientation():
    assert apart(mean_of([posed((10, 20, 30), scale=(1, 0, 1))]), from_euler((10, 20, 30))) < 1e-3
    with pytest.raises(ValueError, match="scaled to zero"):
        api.average([posed((10, 20, 30), scale=(0, 0, 0))])


@pytest.mark.usefixtures("addon")
def test_x_axis_mirror_adds_no_sources_and_is_named_where_it_holds_a_bone():
    obj = rig(("A.L", "A.R", "B.L", "B.R"))
    bpy.ops.object.mode_set(mode="EDIT")
    bones = obj.data.edit_bones
    obj.data.use_mirror_x = True
    for bone in bones:
        bone.select = bone.select_head = bone.select_tail = bone.name.endswith("L")
    bones.active = bones["B.L"]
    bpy.ops.rotation_tools.average(apply_to="ACTIVE")
    assert apart(*(rotations_of(np.array(bones[name].matrix)) for name in ("A.L", "B.L"))) < 0.01
    assert bones["B.R"].roll == pytest.approx(-bones["B.L"].roll)
    before = [np.array(bone.matrix) for bone in bones]
    report = api.apply_average([posed((10, 50, 30))], [bones["A.L"], bones["A.R"]])
    assert all("X-Axis Mirror" in each.messages[0] for each in report.targets)
    np.testing.assert_allclose([np.array(bone.matrix) for bone in bones], before, atol=1e-6)


def test_strips_play_on_outside_a_keyed_range():
    target, source = animate(empty(), {1: (0, 0, 0), 60: (50, 0, 90)}), posed((0, 40, 0))
    push_down(target)
    outside = [*frames(1, 19), *frames(31, 70)]
    before = play(target, outside)
    assert only(api.apply_average([source], [target], frame_range=(20, 30)))["status"] == "changed"
    assert apart(play(target, outside), before) < 1e-3
    assert apart(play(target, frames(20, 30)), now(source)) <= 0.1


@pytest.mark.parametrize("through", ["loop", "strip"])
def test_keys_that_would_reach_outside_the_range_need_force(through):
    target, source = animate(empty(), {1: (0, 0, 0), 20: (50, 0, 90), 40: (0, 0, 0)}), posed((0, 40, 0))
    if through == "loop":
        for curve in curves(target):
            curve.modifiers.new("CYCLES")
    else:
        push_down(target)
        target.keyframe_insert("location", frame=1)
    play(target, [1])
    before = state()
    report = only(api.apply_average([source], [target], frame_range=(10, 15)))
    assert (report["status"], state()) == ("skipped", before)
    assert "outside the range" in report["messages"][0]
    assert "Forced" in only(api.apply_average([source], [target], frame_range=(10, 15), force=True))["messages"][0]


def test_a_keyed_range_under_time_stretching():
    target, source = empty(), animate(empty(), {1: (0, 0, 0), 30: (50, 0, 90)})
    bpy.context.scene.render.frame_map_new = 200
    assert only(api.apply_average([source], [target], frame_range=(1, 30)))["status"] == "changed"
    assert apart(play(target, frames(2, 60, 2)), play(source, frames(2, 60, 2))) <= 0.1


def test_looking_at_hidden_objects_keeps_poses_that_are_not_keyed_yet():
    items = [animate(empty(), {1: (0, 0, 0)}) for _ in range(3)]
    items[0].hide_viewport = True
    items[1].hide_set(True)
    bpy.context.view_layer.update()
    for item in items[1:]:
        item.rotation_euler.z = np.radians(30)
    assert apart(mean_of(items, method="MEDIAN"), from_euler((0, 0, 30))) < 1e-3
    assert [np.degrees(item.rotation_euler.z) for item in items] == pytest.approx([0, 30, 30])


def test_keys_that_would_move_another_bone_need_force():
    first, second, other = rig(("A", "B", "C")).pose.bones
    source, data = posed((0, 40, 0)), animate(other, {1: (0, 0, 0), 60: (50, 0, 90)}).id_data.animation_data
    push_down(other.id_data)
    animate(other, {1: (0, 70, 0), 5: (0, 70, 0)})
    data.action_extrapolation = "NOTHING"  # so a longer action hides more of the strip
    free, first.rotation_euler = empty(), (0.1, 0.2, 0.3)
    play(other, [1])
    before = state()
    report = api.apply_average([source], [first], frame_range=(20, 50))
    assert (only(report)["status"], state()) == ("skipped", before)
    assert "Rig > C is" in only(report)["messages"][0]
    report = api.apply_average([source], [second, free], frame_range=(20, 50))
    assert [each.status for each in report.targets] == ["skipped", "changed"]
    assert "Forced" in only(api.apply_average([source], [first], frame_range=(20, 50), force=True))["messages"][0]
