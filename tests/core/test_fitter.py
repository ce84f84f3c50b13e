import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from rotation_tools.core.animation.curves.curve import ALIGNED, FREE, LINEAR, Curve
from rotation_tools.core.animation.track import Track
from rotation_tools.core.edits.plan import carry_out, together
from rotation_tools.core.edits.refitting.refit import Refit


def fitting(path, key_times, tolerance, mode="ZXY"):
    keys = Curve.through(np.array(key_times, float), np.zeros(len(key_times)))
    reach = np.diff(keys.times, prepend=-3, append=99) / 3
    keys = Curve.through(
        keys.times, keys.values, left=keys.left - [[1], [0]] * reach[:-1], right=keys.right + [[1], [0]] * reach[1:]
    )
    track = Track("QUATERNION", (keys,) * 4, np.zeros(4))
    return Refit(track, lambda times: path(times).as_quat(scalar_first=True).T, mode, np.radians(tolerance)).plan()


def played(track, times):
    """Handles a third of the way make a Bezier segment a Hermite one, which scipy can evaluate."""
    channels = []
    for curve in track.curves:
        thirds = curve.times[:-1] + np.diff(curve.times) / 3
        np.testing.assert_allclose(curve.right[0, :-1], thirds, rtol=np.finfo(np.float32).eps)  # as Blender stores them
        assert (curve.handle_types == ALIGNED).all()
        slopes = (curve.right[1] - curve.left[1]) / (curve.right[0] - curve.left[0])
        channels.append(CubicHermiteSpline(curve.times, curve.values, slopes)(times))
    return Rotation.from_euler("zxy", np.array(channels).T[:, [2, 0, 1]])


def wave(seed):
    speed, phase = np.random.default_rng(seed).uniform(0.03, 0.15, (2, 3))
    return lambda times: Rotation.from_rotvec(0.6 * np.sin(np.outer(times, speed) + 40 * phase))


@pytest.mark.parametrize("tolerance", [0.01, 0.1, 1.0])
def test_smooth_paths_get_few_aligned_keys_within_tolerance(tolerance):
    frames = np.arange(81.0)
    edits = carry_out(together(fitting(wave(seed), [0, 33, 80], tolerance) for seed in range(8)))
    for seed, edit in enumerate(edits):
        error = (played(edit.track, frames) * wave(seed)(frames).inv()).magnitude()
        assert np.degrees(error.max()) <= tolerance
        assert error[[0, 33, 80]].max() < 1e-9
        assert {0, 33, 80} <= set(edit.track.key_times)
        assert len(edit.track.key_times) <= 9 * tolerance**-0.25


def test_handles_are_solved_before_keys_are_added():
    def cubic(times):
        return Rotation.from_euler("zxy", np.outer((times / 40) ** 3, [1, 0.5, 0]) + np.outer(times / 40, [0, 0.2, 1]))

    assert carry_out(fitting(cubic, [0, 40], 0.01)).track.key_times.tolist() == [0, 40]


def test_only_a_real_corner_gets_free_handles():
    def bent(times):
        return Rotation.from_euler("z", (np.abs(times - 20) * 0.03 + np.sin(times / 9) * 0.2)[:, None])

    curve = carry_out(fitting(bent, [0, 10, 20, 40], 0.1)).track.curves[2]
    assert curve.times[curve.handle_types[0] == FREE].tolist() == [20]
    assert (curve.interpolation != LINEAR).all()
