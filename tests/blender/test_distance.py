from math import inf, nan, radians

import bpy
import numpy as np
import pytest
from bodies import (
    INHERIT_SCALE,
    TIMES,
    all_curves,
    capture,
    captured,
    chain,
    count_keys,
    key_densely,
    moved,
    places,
    tree,
    waves,
)
from support import (
    MODES,
    animate,
    apart,
    assign,
    curve_state,
    curves,
    empty,
    everything,
    frames,
    key_times,
    load,
    play_local,
    push_down,
    select,
    state,
)

from rotation_tools import api

CMU_UNIT = 0.056444
LOOSE = radians(5)


def awkward_scene(seed):
    """A rig with every way of inheriting, under a scaled and moving parent, with a prop on a bone."""
    generator = np.random.default_rng(seed)
    rig, stage, prop = tree(generator), empty("Stage", "QUATERNION"), empty("Prop", location=(0.3, 0.2, 0))
    for bone in rig.pose.bones:
        bone.rotation_mode, bone.scale = generator.choice(MODES), generator.uniform(0.6, 1.5, 3)
        bone.bone.inherit_scale = generator.choice(INHERIT_SCALE)
        bone.bone.use_inherit_rotation, bone.bone.use_local_location = map(bool, generator.random(2) < 0.7)
        capture(bone, generator, location=generator.random() < 0.6)
    key_densely(rig.pose.bones["1"], "scale", 1 + waves(generator, 0.3))
    capture(stage, generator, location=True)
    key_densely(stage, "delta_scale", 1 + waves(generator, 0.2))
    stage.scale, rig.delta_location, rig.delta_rotation_euler = (2, -1.5, 1), (1, 2, 3), (0.3, 0.2, 1)
    rig.parent, rig.matrix_parent_inverse = stage, rig.pose.bones["2"].bone.matrix_local
    prop.parent, prop.parent_type, prop.parent_bone = rig, "BONE", "6"
    rig.data.bones["6"].use_relative_parent = bool(seed % 2)
    return everything()


@pytest.mark.parametrize("seed", range(8))
def test_the_distance_holds_in_an_awkward_scene_and_is_reported(seed):
    items = awkward_scene(seed)
    before, turns, keys = places(items), play_local(items, TIMES), count_keys("location")
    options = [{}, {"shared_frames": True}, {"key_poses": True}, {}][seed // 2]
    report = api.reduce(items, distance=0.02, tolerance=radians(2), location=True, **options)
    distances = moved(before, places(items))
    assert not report.having("skipped")
    assert 0.01 < distances.max() <= 0.02
    assert apart(play_local(items, TIMES), turns) <= 2
    assert count_keys("location") < 0.7 * keys
    np.testing.assert_allclose([each.max_distance for each in report.targets], distances.max(axis=0), atol=2e-5)


@pytest.mark.parametrize("tool", [api.reduce, api.smooth])
def test_the_summary_names_the_bone_and_frame_that_moved_most(tool):
    bones = captured(chain())
    before = places(bones)
    report = tool(bones)
    distances = moved(before, places(bones))
    frame, bone = np.unravel_index(distances.argmax(), distances.shape)
    assert f"{bone} moved most, by {distances.max():.3g} on frame {TIMES[frame]:g}" in report.summary()
    reported = [each["max_distance"] for each in report.to_dict()["targets"]]
    np.testing.assert_allclose(reported, distances.max(axis=0), rtol=0.01)


def test_descendants_that_are_not_targets_count():
    bones = captured(chain())
    sword = empty("Sword", location=(0, 3, 0), parent=bones[0].id_data, parent_type="BONE", parent_bone="4")
    before, others = places([*bones, sword]), [curve_state(each) for bone in bones[2:] for each in curves(bone)]
    report = api.reduce(bones[:2], distance=0.01, tolerance=LOOSE)
    distances = moved(before, places([*bones, sword]))
    assert 0.008 < distances.max() <= 0.01
    assert report.targets[1].max_distance == pytest.approx(distances.max(), rel=0.01)
    assert "Sword moved most" in report.summary()
    assert [curve_state(each) for bone in bones[2:] for each in curves(bone)] == others


def test_the_distance_holds_in_every_action():
    rig, actions = chain(), []
    for seed in range(3):
        bones = captured(rig, seed)
        actions.append((rig.animation_data.action, places(bones)))
        if seed == 0:
            push_down(rig)
        elif seed == 1:
            rig.animation_data.action.use_fake_user, rig.animation_data.action = True, None
    report = api.reduce(bones, distance=0.005, tolerance=LOOSE)
    assert "may add up where the NLA layers them" in report.summary()
    for action, before in actions:
        assign(rig.animation_data, action)
        assert 0.004 < moved(before, places(bones)).max() <= 0.005


def test_rigs_that_share_an_action_hold_it_at_both_sizes():
    small = chain()
    captured(small)
    large = small.copy()
    bpy.context.scene.collection.objects.link(large)
    large.scale = 3, 3, 3
    bones = [*small.pose.bones, *large.pose.bones]
    before = places(bones)
    api.reduce(bones, distance=0.01, tolerance=LOOSE)
    assert 0.008 < moved(before, places(bones)).max() <= 0.01
    assert small.animation_data.action == large.animation_data.action


def test_the_distance_holds_where_loops_of_different_lengths_meet():
    rig, generator = chain(3), np.random.default_rng(0)
    bones = list(rig.pose.bones)
    for bone, length in zip(bones, (31, 40, 57), strict=True):
        capture(bone, generator, frames(1, length), location=True)
    for curve in all_curves():
        modifier = curve.modifiers.new("CYCLES")
        modifier.mode_after = "REPEAT_OFFSET" if curve.data_path.endswith("location") else "MIRROR"
    before, keys = places(bones, frames(1, 250)), count_keys()
    api.reduce(bones, distance=0.005, tolerance=LOOSE, location=True)
    assert moved(before, places(bones, frames(1, 250))).max() <= 0.005
    assert count_keys() < 0.4 * keys


def test_the_distance_holds_without_a_bone_that_is_skipped():
    bones = captured(chain())
    curves(bones[1])[0].lock = True
    before = places(bones)
    report = api.reduce(bones, distance=0.005, tolerance=LOOSE)
    distances = moved(before, places(bones))
    assert [each.status for each in report.targets] == ["changed", "skipped", "changed", "changed", "changed"]
    assert distances.max() <= 0.005
    np.testing.assert_allclose([each.max_distance for each in report.targets], distances.max(axis=0), rtol=0.01)


def test_the_distance_holds_over_sparse_and_dense_keys_and_in_a_range():
    rig, generator = chain(3), np.random.default_rng(0)
    bones = list(rig.pose.bones)
    animate(bones[0], {frame: (frame, 20 * np.sin(frame / 20), 0) for frame in range(1, 81, 4)})
    capture(bones[1], generator, frames(1, 80, 0.5))
    capture(bones[2], generator)
    before = places(bones, frames(1, 80, 0.5))
    report = api.reduce(bones, distance=0.005, tolerance=LOOSE, frame_range=(21, 61))
    distances = moved(before, places(bones, frames(1, 80, 0.5)))
    assert len(report.having("changed")) == 3
    assert distances.max() <= 0.005
    assert max(distances[:40].max(), distances[121:].max()) < 1e-5


def test_a_walk_keeps_far_fewer_keys_than_decimate_and_its_feet_planted():
    bones, distance = load("cmu_12_01_walk.bvh"), 0.003 / CMU_UNIT  # Decimate leaves 8,647 keys at this distance
    times = key_times(bones[0])
    before, root = places(bones, times), [curve_state(each) for each in all_curves("location")]
    api.reduce(bones, distance=distance, tolerance=radians(2))
    errors = np.linalg.norm(places(bones, times) - before, axis=-1)
    assert errors.max() <= distance
    assert count_keys("rotation_euler") <= 8647 / 3
    assert [curve_state(each) for each in all_curves("location")] == root
    feet = [index for index, bone in enumerate(bones) if bone.name.endswith(("Foot", "ToeBase"))]
    metres_per_second = np.linalg.norm(before[4:] - before[:-4], axis=-1)[:, feet] * CMU_UNIT * 120 / 4
    is_planted = metres_per_second < 0.1
    assert is_planted.mean() > 0.2
    assert errors[2:-2, feet][is_planted].max() <= 0.3 * distance


@pytest.mark.parametrize("distance", [0, -0.01, nan, inf, "0.01", True])
def test_a_distance_that_is_not_a_positive_number_is_refused(distance):
    bones = captured(chain(2))
    before = state()
    with pytest.raises(ValueError, match="expected distance to be a finite number above 0"):
        api.reduce(bones, distance=distance)
    assert state() == before


def test_a_distance_too_small_to_save_a_key_changes_nothing():
    bones = captured(chain(3))
    before = state()
    api.reduce(bones, distance=1e-9)
    assert state() == before


def test_the_operator_takes_the_distance_and_location(addon):
    bones = captured(chain(), location=True)
    select(*bones)
    before, keys = places(bones), count_keys("location")
    assert bpy.ops.rotation_tools.reduce(distance=0.004, tolerance=LOOSE, location=True) == {"FINISHED"}
    assert 0.003 < moved(before, places(bones)).max() <= 0.004
    assert count_keys("location") < keys / 4


@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_without_a_distance_a_location_may_stray_as_far_as_the_tolerance_turns_its_reach(scale):
    rig = chain(1)
    rig.scale = [scale] * 3
    key_densely(rig.pose.bones[0], "location", waves(np.random.default_rng(0), 0.2))
    before = places(rig.pose.bones)
    (report,) = api.reduce(rig.pose.bones, location=True).targets
    assert 0.5 < moved(before, places(rig.pose.bones)).max() / (0.3 * scale * radians(0.5)) <= 1
    assert (report.location_keys_before, report.location_keys_after) == (240, count_keys())
    assert count_keys() < 40


def test_a_location_keeps_its_jumps_holds_and_extrapolation():
    item, path = empty(), waves(np.random.default_rng(0), 1.0, noise=0)
    path[30:45], path[60:] = path[30], path[60:] + 5
    key_densely(item, "location", path)
    for curve in all_curves():
        curve.extrapolation = "LINEAR"
    times = np.concatenate([frames(-20, 1), frames(31, 45, 0.5), frames(60, 61, 0.25), frames(80, 100)])
    before = places([item], times)
    api.reduce([item], distance=0.01, location=True)
    assert count_keys() < 45
    assert moved(before, places([item], times)).max() < 1e-4


def test_smooth_filters_the_location_only_if_asked():
    item, clean = empty(), waves(np.random.default_rng(0), 1.0, noise=0)
    clean[50:] += 2
    path = clean + np.random.default_rng(1).normal(0, 0.03, clean.shape)
    key_densely(item, "location", path)
    before = state()
    api.smooth([item])
    assert state() == before
    (report,) = api.smooth([item], location=True, sigma=1.5).targets
    after = places([item])[:, 0, 0]
    assert np.abs(after - clean).mean() < 0.6 * np.abs(path - clean).mean()
    assert np.abs(after - clean)[48:52].max() < 0.1
    assert report.max_distance == pytest.approx(np.linalg.norm(after - path, axis=1).max(), rel=1e-3)


def test_smooth_bridges_a_glitch_in_the_location_and_leaves_steady_travel():
    item, line = empty(), np.outer(TIMES, [0.1, 0.2, 0])
    key_densely(item, "location", line + ((TIMES >= 30) & (TIMES < 33))[:, None])
    assert api.smooth([item], location=True).targets[0].status == "unchanged"
    (report,) = api.smooth([item], location=True, remove_pops=True).targets
    np.testing.assert_allclose(places([item])[:, 0, 0], line, atol=1e-4)
    assert "from frame 29 to 33" in report.messages[0]


@pytest.mark.parametrize("options", [{}, {"distance": 0.005}])
def test_with_constraints_the_report_is_what_blender_plays_and_says_what_the_bound_covers(options):
    bones = captured(chain())
    constraint = bones[3].constraints.new("COPY_ROTATION")
    constraint.target, constraint.subtarget, constraint.mix_mode = bones[0].id_data, "1", "ADD"
    before = places(bones)
    report = api.reduce(bones, **options)
    distances = moved(before, places(bones)).max(axis=0)
    assert not report.having("skipped")
    np.testing.assert_allclose([each.max_distance for each in report.targets], distances, rtol=0.01)
    assert ("the bound covers only keys and parents" in report.summary()) == bool(options)
    assert ("over the 0.005 asked for" in report.summary()) == bool(options)


@pytest.mark.parametrize("options", [{}, {"key_poses": True}])
def test_a_bone_that_is_scaled_to_nothing_for_a_while_does_no_harm(options):
    bones = captured(chain(), location=True)
    bones[3].bone.inherit_scale = "ALIGNED"
    key_densely(bones[1], "scale", np.outer(TIMES > 30, [1.0, 1, 1]))
    before, keys = places(bones), count_keys("location")
    api.reduce(bones, distance=0.01, tolerance=LOOSE, location=True, **options)
    assert moved(before, places(bones)).max() <= 0.01
    assert count_keys("location") < keys / 3


def test_the_distance_holds_far_from_the_origin_and_on_late_frames():
    rig, times = chain(), TIMES + 20_000
    rig.location = 300, 0, 0
    bones = captured(rig, times=times, location=True)
    before, keys = places(bones, times), count_keys()
    report = api.reduce(bones, distance=0.005, tolerance=LOOSE, location=True)
    assert not report.having("skipped")
    assert moved(before, places(bones, times)).max() <= 0.005
    assert count_keys() < keys / 3


def test_a_cancelled_run_reports_the_distance_of_what_stands():
    bones = captured(chain())
    before = places(bones)

    def progress(done, _total):
        if done == 2:
            raise api.Cancelled

    report = api.reduce(bones, distance=0.005, tolerance=LOOSE, progress=progress)
    assert len(report.having("changed")) == 2
    distances = moved(before, places(bones)).max(axis=0)
    np.testing.assert_allclose([each.max_distance for each in report.targets], distances, rtol=0.01)


def test_a_broken_curve_on_another_bone_does_not_stop_the_rest():
    bones = captured(chain())
    curves(bones[4])[0].keyframe_points[7].co.y = nan
    before = places(bones[:4])
    report = api.reduce(bones, distance=0.005, tolerance=LOOSE)
    assert [each.status for each in report.targets] == [*["changed"] * 4, "skipped"]
    assert moved(before, places(bones[:4])).max() <= 0.005


def test_locations_with_modifiers_are_left_and_named():
    item = empty()
    key_densely(item, "location", waves(np.random.default_rng(0), 1.0))
    all_curves()[0].modifiers.new("NOISE")
    before = state()
    (report,) = api.reduce([item], distance=0.01, location=True).targets
    assert state() == before
    assert "modifiers" in report.messages[0]


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize(("degrees", "distance"), [(40, None), (180, 0.3), (180, 0.005)])
def test_wide_tolerances_hold_through_a_lock(mode, degrees, distance):
    bones = captured(chain(3, mode=mode), noise=0.02)
    bones.append(empty(parent=bones[0].id_data, parent_type="BONE", parent_bone="2"))
    key_densely(bones[-1], "rotation_euler", waves(np.random.default_rng(0), 1.5) * [1, 0.1, 1] + [0, np.pi / 2, 0])
    before, turns = places(bones), play_local(bones, TIMES)
    report = api.reduce(bones, tolerance=radians(degrees), distance=distance)
    assert len(report.having("changed")) == 4
    assert apart(play_local(bones, TIMES), turns) <= degrees
    assert moved(before, places(bones)).max() <= (distance or inf)


def test_a_capture_on_objects_has_its_delta_locations_thinned():
    objects = load("cmu_12_01_walk.bvh", target="OBJECT", frame_start=1)
    times = frames(1, 524, 3)
    before, keys = places(objects, times), count_keys("delta_location")
    api.reduce(objects, distance=0.1, tolerance=LOOSE, location=True)
    assert moved(before, places(objects, times)).max() <= 0.1
    assert count_keys("delta_location") < keys / 5
