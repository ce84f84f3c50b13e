"""Random productions, judged by the world matrices that Blender plays. RANDOM_SCENES sets how many."""

import os

import bpy
import numpy as np
import pytest
from ingredients import FINAL, MAY_SKIP, MUST_WORK, point_at
from support import (
    MODES,
    animate,
    as_override,
    assert_same_world,
    curves,
    everything,
    frames,
    matrices,
    push_down,
    rig,
    state,
)

from rotation_tools import api

FRAMES = frames(0, 60)
NAMES = ("Root", 'a "b" \\ [c] 🦴', "Arm.L", "Arm.R")


def random_keys(generator):
    times = np.cumsum(generator.choice([1, 2.5, 5, 7, 9], 4))
    return dict(zip(times, generator.uniform(-60, 60, (4, 3)), strict=True))


def constrained_with_axes_off(item, other, generator):
    constraint = item.constraints.new(generator.choice(["COPY_ROTATION", "CHILD_OF", "COPY_LOCATION", "DAMPED_TRACK"]))
    point_at(constraint, other)
    if constraint.type == "CHILD_OF":
        constraint.set_inverse_pending = False  # or it takes its inverse from whichever frame Blender plays first
    for name in ("use_x", "use_y", "use_rotation_x", "use_rotation_z"):
        if hasattr(constraint, name):
            setattr(constraint, name, bool(generator.random() < 0.6))


def stretched(item, _other, generator):
    item.scale = generator.uniform(0.6, 1.6, 3)


def strips_with_different_channels(item, _other, generator):
    push_down(item.id_data, 2)
    animate(item, {3: 0.1, 15: 0.5}, index=int(generator.integers(3)), raw=True)
    push_down(item.id_data, 40, item.id_data.animation_data.nla_tracks[-1] if generator.random() < 0.5 else None)
    animate(item, random_keys(generator))
    item.id_data.animation_data.action_extrapolation = generator.choice(["NOTHING", "HOLD_FORWARD"])


def odd_curve(item, _other, generator):
    curve = curves(item)[-1]
    if generator.random() < 0.5 and item != item.id_data:
        curve.data_path = f"pose.bones[{NAMES.index(item.name)}].{curve.data_path.rpartition('.')[2]}"
    else:
        curve.array_index = 0


LINKS = [constrained_with_axes_off] * 4 + [stretched] * 3 + [strips_with_different_channels] * 2 + [odd_curve]


def build(generator, folder):
    """The targets: some of the bones of one or two rigs, and the rigs themselves."""
    mode = generator.choice(MODES)
    first = rig(NAMES, mode)
    if is_override := generator.random() < 0.15:
        first = as_override(first, folder)
    rigs = [first, *(rig(NAMES, mode, "Second") for _ in range(generator.random() < 0.4))]
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 60
    items = [item for each in rigs for item in (each, *each.pose.bones)]
    animated = [item for item in items if generator.random() < 0.6] or items[1:2]
    for item in items:
        item.rotation_euler = generator.uniform(-0.5, 0.5, 3)
    for item in animated:
        animate(item, random_keys(generator), generator.choice(["BEZIER", "BEZIER", "LINEAR", "CONSTANT", "BACK"]))
    for link in generator.choice(LINKS, 2):
        index = int(generator.integers(len(animated)))
        if curves(animated[index]) and (index or link is not constrained_with_axes_off):
            print(link.__name__, animated[index].name)
            link(animated[index], animated[generator.integers(max(index, 1))], generator)
    item = animated[generator.integers(len(animated))]
    pool = [*MUST_WORK, *MUST_WORK, *MUST_WORK, *MAY_SKIP]
    for name in sorted(dict.fromkeys(generator.choice(pool, 2).tolist()), key=FINAL.__contains__):
        if curves(item) and not (is_override and name.startswith(("shared", "hidden"))):
            print(name, item.name)
            (MUST_WORK | MAY_SKIP)[name](item)
        if name in FINAL:
            break
    return [item for item in items if generator.random() < 0.8] or items


def played():
    matrices(everything_local(), FRAMES[::10])  # some constraints settle on their first evaluation
    return matrices(everything_local(), FRAMES)


def everything_local():
    return [item for item in everything() if item.id_data.library is None]


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SCENES", 60))))
def test_the_scene_plays_the_same_also_when_reopened(seed, tmp_path, record_property):
    generator = np.random.default_rng(seed)
    items = build(generator, tmp_path)
    before, stored = played(), state()
    tolerance = np.radians(0.05)
    if seed % 4:
        report = api.convert(items, generator.choice([*MODES, "BEST_EULER"]), tolerance=tolerance)
    else:
        report = api.reduce(items, tolerance=tolerance)
    print(report)
    record_property("skipped", (len(report.having("skipped")), len(report.targets)))
    assert all(each.messages for each in report.having("skipped"))
    assert report.having("changed") or state() == stored
    # Five in a chain, through stretched parents and constraints.
    assert_same_world(played(), before, 1.0)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert_same_world(played(), before, 1.0)
