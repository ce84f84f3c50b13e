"""A document's rotation curves, thinned to what a plot can show."""

from dataclasses import dataclass

import numpy as np

from ..core.animation import modes
from ..core.animation.track import Refusal, Track
from ..core.arrays import Array
from ..core.diagnosis import gimbal
from .document import Document
from .inspect import Inspect

MOST_POINTS = 600
_KEPT_STEPS = 40


@dataclass(frozen=True, eq=False)
class Plot:
    object: str
    bone: str | None
    action: str
    delta: bool
    mode: str
    times: Array
    values: Array  # (channels, n), as stored: radians or quaternion components
    margins: Array | None  # (n): radians from lock
    key_times: Array


def plots_of(document: Document) -> list[Plot]:
    """One for each action of each target. `document` must be freshly opened."""
    found = []
    for target in document.targets():
        try:
            document.read(target, Inspect())
        except Refusal:
            continue
        for track in target.playing:
            times = np.linspace(track.key_times[0], track.key_times[-1], MOST_POINTS)
            if len(track.key_times) >= MOST_POINTS // 2:
                times = np.union1d(np.rint(times), _around_largest_steps(track))
            values = track.values(times)
            margins = gimbal.distance_from_lock(track.mode, values) if modes.is_euler(track.mode) else None
            curves = track.action, track.is_delta, track.mode, times, values, margins, track.key_times
            found += [Plot(report.object, report.bone, *curves) for report in target.reports]
    return found


def _around_largest_steps(track: Track) -> Array:
    """Key times that thinning must not pass over, or a short glitch would not show."""
    largest = np.argsort(np.abs(np.diff(track.key_values)).max(axis=0))[-_KEPT_STEPS:]
    return track.key_times[np.concatenate([largest, largest + 1])]
