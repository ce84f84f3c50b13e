import numpy as np
import pytest
from support import animate, curves, empty

from rotation_tools.core.animation.curves.edit import with_keys_at
from rotation_tools.core.animation.curves.evaluate import evaluate
from rotation_tools.scene.keys import read_curve, write_keys

EASINGS = ["SINE", "QUAD", "CUBIC", "QUART", "QUINT", "EXPO", "CIRC", "BACK", "BOUNCE", "ELASTIC"]
TIMES = np.arange(-70, 110, 0.125) + 1 / 64


def random_curve(seed, kinds):
    generator = np.random.default_rng(seed)
    times = np.cumsum(generator.uniform(0.5, 9, generator.integers(1, 7))) - 5
    (curve,) = curves(animate(empty(), {time: generator.uniform(-90, 90) for time in times}, index=0))
    for key in curve.keyframe_points:
        key.interpolation = generator.choice(kinds)
        key.easing = generator.choice(["AUTO", "EASE_IN", "EASE_OUT", "EASE_IN_OUT"])
        key.back, key.amplitude, key.period = generator.uniform(0, 3, 3) * generator.choice([0, 1, 1], 3)
        if generator.random() < 0.7:
            key.handle_left_type = key.handle_right_type = "FREE"
            key.handle_left = np.array(key.co) - generator.uniform([0, -1], [9, 1])
            key.handle_right = np.array(key.co) + generator.uniform([0, -1], [9, 1])
    curve.extrapolation = generator.choice(["CONSTANT", "LINEAR"])
    curve.update()
    return curve, generator


def by_blender(curve):
    return [curve.evaluate(time) for time in TIMES]


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_blender(seed):
    curve, generator = random_curve(seed, ["BEZIER", "BEZIER", "LINEAR", "CONSTANT"])
    if seed % 2:
        cycles = curve.modifiers.new("CYCLES")
        cycles.mode_before, cycles.mode_after = generator.choice(["NONE", "REPEAT", "REPEAT_OFFSET", "MIRROR"], 2)
        cycles.cycles_before, cycles.cycles_after = generator.integers(0, 3, 2)
    np.testing.assert_allclose(evaluate([read_curve(curve)], TIMES)[0], by_blender(curve), atol=2e-4, rtol=1e-5)


@pytest.mark.parametrize("kind", EASINGS)
def test_easing_equations_agree_with_blender(kind):
    for seed in range(12):
        curve, _ = random_curve(seed, [kind])
        np.testing.assert_allclose(evaluate([read_curve(curve)], TIMES)[0], by_blender(curve), atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_added_keys_keep_the_shape(seed):
    curve, generator = random_curve(seed, ["BEZIER", "BEZIER", "LINEAR", "CONSTANT"])
    before, count = by_blender(curve), len(curve.keyframe_points)
    write_keys(curve, with_keys_at(read_curve(curve), np.sort(generator.choice(np.arange(-9.0, 40), 6, replace=False))))
    assert count + 6 <= len(curve.keyframe_points) <= count + 8
    np.testing.assert_allclose(by_blender(curve), before, atol=3e-3)  # float32 times, on near-vertical parts
