"""What the animator has said is meant."""

import numpy as np

from ..animation.curves.curve import SAME_TIME
from ..animation.track import Track
from ..arrays import Array


def is_dismissed(track: Track, kind: str, starts: Array | float, ends: Array | float) -> Array:
    """For each span, whether it overlaps a dismissed finding of `kind`. Sharing only an end does not count."""
    result = np.zeros(np.shape(starts), bool)
    for start, end in (span for each, *span in track.dismissed if each == kind):
        overlap = np.minimum(ends, end) - np.maximum(starts, start)
        result |= (overlap > SAME_TIME) | (
            (overlap > -SAME_TIME) & (np.minimum(ends - starts, end - start) <= SAME_TIME)
        )
    return result
