"""Blender's easing equations, as the change since the start of a segment."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from .curve import BACK, BOUNCE, CIRC, CUBIC, ELASTIC, EXPO, QUAD, QUART, QUINT, SINE

_AUTOMATIC, _IN, _OUT, _IN_OUT = range(4)


def _bounce(fraction: Array) -> Array:
    # Four parabolas of one curvature; each later one is half as wide.
    position = 2.75 * (1 - fraction)
    hop = np.searchsorted([1.0, 2.0, 2.5], position, side="right")
    return np.array([1, 1 / 4, 1 / 16, 1 / 64])[hop] - (position - np.array([0, 1.5, 2.25, 2.625])[hop]) ** 2


_EASE_IN: dict[int, Callable[[Array], Array]] = {
    SINE: lambda t: 1 - np.cos(t * np.pi / 2),
    QUAD: lambda t: t**2,
    CUBIC: lambda t: t**3,
    QUART: lambda t: t**4,
    QUINT: lambda t: t**5,
    EXPO: lambda t: (2 ** (10 * t) - 1) / 1023,
    CIRC: lambda t: 1 - np.sqrt(np.maximum(1 - t * t, 0)),
    BOUNCE: _bounce,
}


def eased_change(kind: Array, easing: Array, fraction: Array, duration: Array, change: Array) -> Array:
    """All arguments hold one entry for each sample; `easing` is (4, n) as in `Curve`."""
    mode, back, amplitude, period = easing
    mode = np.where(mode == _AUTOMATIC, np.where(np.isin(kind, (BACK, BOUNCE, ELASTIC)), _OUT, _IN), mode)
    both = mode == _IN_OUT
    # Easing out is easing in seen from the far end, and in-out is one half of each.
    backwards = (mode == _OUT) | (both & (fraction >= 0.5))
    progress = np.where(backwards, 1 - fraction, fraction) * np.where(both, 2, 1)
    moved = np.zeros_like(fraction)
    for each in np.unique(kind):
        at = kind == each
        if each == BACK:
            overshoot = back[at] * np.where(both[at], 1.525, 1)
            moved[at] = change[at] * progress[at] ** 2 * ((overshoot + 1) * progress[at] - overshoot)
        elif each == ELASTIC:
            wavelength = np.where(period[at] != 0, period[at], duration[at] * np.where(both[at], 0.45, 0.3))
            moved[at] = _elastic(progress[at], duration[at], change[at], amplitude[at], wavelength)
        else:
            moved[at] = change[at] * _EASE_IN[each](progress[at])
    moved *= np.where(both, 0.5, 1)
    return np.where(backwards, change - moved, moved)


def _elastic(progress: Array, duration: Array, change: Array, amplitude: Array, wavelength: Array) -> Array:
    remaining = (1 - progress) * duration
    # A swing too small to reach the key is faded in over the quarter wave next to the key.
    small = (amplitude == 0) | (amplitude < np.abs(change))
    reach = np.clip(change / np.where(small, 1, amplitude), -1, 1)
    phase = np.where(small, wavelength / 4, wavelength / (2 * np.pi) * np.arcsin(reach))
    faded = np.minimum(remaining / np.abs(wavelength / 4), 1)
    share = faded * amplitude / np.where(change == 0, 1, np.abs(change)) + 1 - faded
    swing = np.where(small, change * share, amplitude)
    return swing * 2 ** (10 * (progress - 1)) * np.sin((remaining + phase) * 2 * np.pi / wavelength)
