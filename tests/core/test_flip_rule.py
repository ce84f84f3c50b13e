import numpy as np
import pytest

from rotation_tools.core.diagnosis.flips import judge


def verdict(degrees, spacing, **options):
    values = np.zeros((3, len(degrees)))
    values[2] = np.radians(degrees).astype(np.float32)
    result = judge("XYZ", spacing * np.arange(len(degrees)), values, **options)
    return [
        "flip" if flip else "spin" if spin else "" for flip, spin in zip(result.is_flip, result.is_spin, strict=True)
    ]


@pytest.mark.parametrize("keys", [(0, 270), (0, 359), (0, 360), (0, -720), (376, 132), (-100, 100), (-180, 180)])
def test_spins(keys):
    assert verdict(keys, 20) == ["spin"]
    assert verdict(keys, 1) == ["flip"]
    assert verdict(keys, 20, keep_spins=False) == ["flip"]


@pytest.mark.parametrize("keys", [(170, -170), (-179, 179), (350, 10), (10, 350), (150, -150)])
def test_wraps_are_flips_at_any_spacing(keys):
    assert verdict(keys, 50) == verdict(keys, 1) == ["flip"]


def test_half_a_turn_is_neither():
    assert verdict((0, 180, 0), 10) == ["", ""]


def test_a_baked_propeller_spins_but_a_wrapped_one_flips():
    assert verdict((0, 200, 400, 600, 800), 1) == ["spin"] * 4
    assert verdict((0, 170, -20, 150), 1) == ["", "flip", ""]


def test_a_wrap_exactly_on_the_seam_is_told_from_a_loop_by_its_neighbours():
    assert verdict((150, 180, -180, -150), 10) == verdict((-150, -180, 180, 150), 10) == ["", "flip", ""]
    assert verdict((-200, -180, 180, 200), 10) == verdict((10, 0, 360, 350), 10) == ["", "spin", ""]
