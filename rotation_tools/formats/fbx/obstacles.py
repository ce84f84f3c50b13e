"""Why an edit of FBX curves would not play as it was planned."""

import numpy as np

from ...core.animation.samples import POSE_TOLERANCE
from ...core.animation.track import Refusal, Track
from ...core.arrays import Array, wrapped
from . import rotations, tangents
from .channels import Channels
from .graph import ROTATION
from .layers import Freedom

_BAKE = "Export it again with the animation baked"


def check(channels: Channels, freedom: Freedom, source: Track, track: Track) -> None:
    """Raises `Refusal`."""
    where, model = f"In '{source.action}'", channels.model
    if channels.node.users > 1 or len(channels.node.layers) > 1:
        raise Refusal(f"{where} its curves also play in another node or layer, which would change too. {_BAKE}.")
    for keys in channels.keys:
        if keys and (feature := tangents.unkept(keys)):
            raise Refusal(f"{where} it has {feature}, which cannot be kept exactly. {_BAKE}.")
    if channels.name != ROTATION:
        return
    if model.properties.number(b"QuaternionInterpolate"):
        raise Refusal(f"It is set to quaternion interpolation, so its Euler curves are not what plays. {_BAKE}.")
    if freedom < (Freedom.WHOLE_TURNS if _only_adds_turns(source, track) else Freedom.SAME_ORDER):
        raise Refusal(
            f"{where} its layer is blended with others by weight or angle by angle, so new curves would change the "
            "blend. Merge the layers, and export it again."
        )
    bounds = rotations.limits(model)
    if np.any(_excess(track, bounds) > _excess(source, bounds) + POSE_TOLERANCE):
        raise Refusal(f"{where} the new angles would lie beyond its rotation limits. Widen or remove the limits.")


def _only_adds_turns(source: Track, track: Track) -> bool:
    if source.key_count != track.key_count:
        return False
    return bool(np.abs(wrapped(track.values(source.key_times) - source.key_values)).max() <= POSE_TOLERANCE)


def _excess(track: Track, bounds: Array) -> Array:
    values = track.key_values
    return np.maximum([bounds[0] - values.min(axis=1), values.max(axis=1) - bounds[1]], 0.0)
