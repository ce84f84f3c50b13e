import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import *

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
