"""What the fitter is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array
from .gauges import Guards, TrackGauge
from .knots import place_knots
from .splines import Splines


@dataclass(frozen=True, eq=False)
class Path:
    """A sampled motion in the channels of `mode`. The last axis runs over the n samples or the k knots."""

    mode: str
    times: Array  # (n)
    values: Array  # (channels, n), without jumps that the orientation does not make
    orientations: Array  # (4, n): what the error is measured against; for a location, its values
    limits: Array  # (n): the error allowed
    off_grid: Array  # (n): becomes a key only where no other sample can
    protected: Array  # (channels, n): further samples that must be keys

    knots: Array  # (k): samples that must be keys in every channel, the first and the last among them
    corners: Array  # (k): the velocity changes here
    slopes: Array  # (2, channels, k): the path's slope on arriving and on leaving
    # How the source moved after each knot, which is tried before anything else.
    interpolation: Array  # (k)
    easing: Array  # (4, k)
    timing: Array  # (2, k): the share of the segment that each of its handles spans

    shared_frames: bool = True  # all channels get their keys on the same frames
    on_path: bool = True  # added keys lie exactly on the path
    effort: int = 16  # rounds spent on removing added keys
    guards: Sequence[Guards] = ()

    @property
    def gauge(self) -> TrackGauge:
        return TrackGauge(self.mode, self.orientations, self.limits, self.guards)

    def place(self, splines: Splines, source: Array) -> None:
        """Choose shared knots and solve `splines`, whose samples are those at `source`."""
        place_knots(splines, self.effort)


def joined(paths: Sequence[Path]) -> Path:
    """Paths with the same settings, one after another."""
    arrays: dict[str, Any] = {
        field.name: np.concatenate([getattr(path, field.name) for path in paths], axis=-1)
        for field in fields(paths[0])
        if isinstance(getattr(paths[0], field.name), np.ndarray)
    }
    starts = np.cumsum([0, *(len(path.times) for path in paths[:-1])])
    arrays["knots"] = arrays["knots"] + np.repeat(starts, [len(path.knots) for path in paths])
    guards = [Guards.joined(parts) for parts in zip(*(path.guards for path in paths), strict=True)]
    return replace(paths[0], guards=guards, **arrays)
