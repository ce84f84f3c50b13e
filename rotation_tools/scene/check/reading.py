"""Before any edit: whether Blender plays a target as we have read it."""

from collections.abc import Iterator

import numpy as np

from ...core.animation import modes
from ...core.animation.track import Track
from ...core.arrays import Array
from ...core.rotations import kernels
from .. import nla
from ..actions import in_muted_group
from ..items import Item
from ..targets import SceneTarget
from .recording import Recording
from .shots import Shot

_AGREES = np.radians(0.05)


def times_played(target: SceneTarget, item: Item, track: Track, shot: Shot) -> Iterator[Array | None]:
    """The track's own times during a shot, for each layer that plays it for `item`; None where we cannot tell."""
    for use in target.stored[track].uses if not track.muted else ():
        if use.owner == item.owner and (use.origin == shot.unplayed.origin if shot.unplayed else nla.is_heard(use)):
            yield shot.times if shot.unplayed else nla.action_times(use, shot.times)


def either_side(times: Array) -> list[Array]:
    """Blender counts time in float32, so at a jump it may play what lies just before or after."""
    rounding = 3e-4 + 1e-6 * np.abs(times)
    return [times - rounding, times + rounding]


def misreading(target: SceneTarget, item: Item, shot: Shot, played: Recording) -> str | None:
    """Where and by how much Blender differs from every layer that could be playing, if it does."""
    if item not in played.index or plays_left_out(target, item, shot):
        return None
    for is_delta, name in item.properties(target.mode).items():
        tracks = [track for track in target.tracks if track.is_delta == is_delta]
        layers = [(track, times) for track in tracks for times in times_played(target, item, track, shot)]
        # Whether a muted group plays depends on Blender's version.
        may_rest = not layers or any(all(map(in_muted_group, target.stored[track].fcurves)) for track, _ in layers)
        resting = [item.values(name)] * may_rest
        if shot.unplayed is None and nla.has_tracks(item.owner):
            stack = nla.Stack(item, name)
            if stack.mixing() is not None:
                continue
            resting += stack.idle_values()
        known = [(track, times) for track, times in layers if times is not None]
        values = played.values(name)[..., played.index[item]]
        if len(known) == len(layers) and not _holds_still_as_read(values, known, resting):
            miss = _miss(played.parts[int(is_delta), :, :, played.index[item]], target.mode, known, resting)
            if miss.max() > _AGREES:
                return f"{np.degrees(miss.max()):.3g}° away from what its keys say {shot.where(int(miss.argmax()))}"
    return None


def plays_left_out(target: SceneTarget, item: Item, shot: Shot) -> bool:
    """Whether the shot plays an action of the target that the run was not asked to read."""
    uses = (use for uses in target.uses.values() for use in uses if use.bag.action.name in target.left_out)
    return shot.unplayed is None and any(use.owner == item.owner and nla.is_heard(use) for use in uses)


def _holds_still_as_read(played: Array, layers: list[tuple[Track, Array]], resting: list[Array]) -> bool:
    """Most bones in most actions do, which is quick to see."""
    poses = [*resting, *(track.key_values[:, 0] for track, _ in layers if track.is_still)]
    return any(np.abs(played - pose[:, None]).max() < 1e-6 for pose in poses)


def _miss(played: Array, mode: str, layers: list[tuple[Track, Array]], resting: list[Array]) -> Array:
    candidates = [modes.orientations(mode, values[:, None]) for values in resting]
    candidates += [track.poses[:, :1] if track.is_still else track.orientations(times) for track, times in layers]
    miss = np.min([kernels.distance(played, each) for each in candidates], axis=0)
    for track, times in layers if miss.max() > _AGREES else ():
        early, late = map(track.orientations, either_side(times))
        miss = np.minimum(miss, kernels.distance(played, early) - kernels.distance(early, late))
        miss = np.minimum(miss, kernels.distance(played, late))
    return miss
