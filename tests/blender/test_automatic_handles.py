import numpy as np
import pytest
from support import animate, curves, empty

from rotation_tools.core.animation.curves.automatic import with_automatic_handles
from rotation_tools.scene.keys import read_curve

MIXES = [["AUTO_CLAMPED"], ["AUTO"], ["AUTO_CLAMPED"] * 3 + ["AUTO", "VECTOR", "ALIGNED", "FREE"]]


@pytest.mark.parametrize("smoothing", ["CONT_ACCEL", "NONE"])
@pytest.mark.parametrize("outside", ["CONSTANT", "LINEAR", "CYCLES"])
@pytest.mark.parametrize("kinds", MIXES)
def test_handles_land_where_blender_puts_them(smoothing, outside, kinds):
    generator = np.random.default_rng(0)
    for count in [2, 3, 4, 5, 6, 9] * 4:
        times, values = np.cumsum(generator.integers(1, 15, count)), np.cumsum(generator.normal(15, 20, count))
        (fcurve,) = curves(animate(empty(), dict(zip(times, values, strict=True)), index=0))
        fcurve.auto_smoothing = smoothing
        if outside == "CYCLES":
            fcurve.modifiers.new("CYCLES")
        else:
            fcurve.extrapolation = outside
        for key in fcurve.keyframe_points:
            key.handle_left_type = key.handle_right_type = generator.choice(kinds)
            key.handle_right.x += generator.uniform(0, 2)
        fcurve.update()
        blenders = read_curve(fcurve)
        wiped = blenders.take(slice(None))
        wiped.left[:, wiped.automatic[0]] = wiped.right[:, wiped.automatic[1]] = 0
        ours = with_automatic_handles(wiped)
        unplayed = int(outside == "CYCLES")  # the outer handles of a loop
        np.testing.assert_allclose(ours.left[:, unplayed:], blenders.left[:, unplayed:], atol=1e-4)
        np.testing.assert_allclose(ours.right[:, : count - unplayed], blenders.right[:, : count - unplayed], atol=1e-4)
