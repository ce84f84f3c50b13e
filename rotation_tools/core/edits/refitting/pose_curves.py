"""Curves with a key on each pose and nowhere else."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...animation import modes
from ...animation.continuity import with_shortcut
from ...animation.curves.curve import BEZIER, Curve
from ...animation.samples import Samples
from ...animation.track import Motion, Track
from ...arrays import Array, beside
from ...fit.channels import STILL
from ...fit.handles import NEAR_ENOUGH
from ...rotations import kernels
from ..plan import Plan
from . import fit_inputs
from .fitted_handles import with_fitted_handles, with_slopes

# What is seen on the frames counts for a little more than what lies between them.
_PROBE_WEIGHT = 0.7
# Straight lines take a long way through the channels only if it is this much nearer to the motion than the short one.
_LONG_WAY_GAIN = np.radians(10.0)


@dataclass(frozen=True, eq=False)
class PoseCurves:
    """A sampled motion whose knots are the poses, and how the source moved after each of them."""

    mode: str
    samples: Samples
    orientations: Array
    values: Array  # (channels, n), continuous
    interpolation: Array
    easing: Array
    timing: Array

    @cached_property
    def times(self) -> Array:
        return self.samples.times[self.samples.knots]

    def plain(self) -> list[Curve]:
        """With the source's interpolation, and handles left to Blender."""
        poses = self.values[:, self.samples.knots]
        return [Curve.through(self.times, row, self.interpolation, easing=self.easing) for row in poses]

    def worst_errors(self, curves: list[Curve]) -> Array:
        """For each segment."""
        played = Track(self.mode, tuple(curves), modes.identity(self.mode)).orientations(self.samples.times)
        return self.samples.worst_per_segment(kernels.distance(played, self.orientations))

    def with_shortcuts(self) -> "PoseCurves":
        """Past a lock or a whole turn, channels that follow the motion swing far. Respell the keys that gain by it."""
        mode, knots, values = self.mode, self.samples.knots, self.values
        short = modes.respelling_towards(mode, values[:, knots[1:]], values[:, knots[:-1]])
        is_long = np.any((short.sign != 1) | (short.offset != 0), axis=0) & (np.diff(knots) > 1)
        for segment in np.flatnonzero(is_long):
            first, last = knots[segment : segment + 2]
            start, way = values[:, [first]], self.orientations[:, first : last + 1]
            travel = np.append(0.0, np.cumsum(kernels.distance(way[:, :-1], way[:, 1:])))
            progress = travel / (travel[-1] + kernels.TINY)
            shortened = with_shortcut(mode, values, first, progress)
            lines = start + progress * (values[:, [last]] - start), shortened[:, first : last + 1]
            long_off, short_off = (kernels.distance(modes.orientations(mode, line), way).max() for line in lines)
            if short_off < long_off + _LONG_WAY_GAIN:
                values = shortened
        return self if values is self.values else replace(self, values=values)

    def fitted(self, motion: Motion, *, goes_on: bool, is_fcurve: bool) -> Plan[list[Curve]]:
        """With fitted handles. The ends of a motion that `goes_on` beyond them keep their slopes.

        The keys of a file are no F-curves: they keep their interpolation, and their handles the length.
        """
        nudged_poses = motion(fit_inputs.nudged(self.times))
        slopes, corners = fit_inputs.slopes_and_corners(self.mode, nudged_poses, self.samples, self.values)
        holds, is_bezier = self._holds(), self.interpolation[:-1] == BEZIER
        pinned = beside(holds) & ~corners  # a move that eases into or out of a hold keeps a flat handle there
        slopes = np.where(corners, slopes, slopes.mean(axis=0)) * ~pinned
        pinned[[0, -1]] |= goes_on

        # Another interpolation stays where it is near enough, or nearer than handles can get.
        own_errors = np.zeros(len(holds)) if is_bezier.all() else self.worst_errors(self._along(slopes, is_bezier))
        chosen = ~holds & (is_bezier | ((own_errors > NEAR_ENOUGH) & is_fcurve))
        wanted = self.values, self.orientations, np.where(self.samples.is_probe, _PROBE_WEIGHT, 1.0)
        while True:
            meets_unfitted = beside(~chosen) & ~corners
            curves = yield from with_fitted_handles(
                *(self.mode, self._along(slopes, is_bezier | chosen), self.samples.times, wanted),
                chosen=chosen,
                smooth=~corners,
                pinned=pinned | meets_unfitted,
                stretch=is_fcurve,
            )
            in_vain = chosen & ~is_bezier
            if in_vain.any():
                in_vain &= self.worst_errors(curves) >= own_errors
            if not in_vain.any():
                return curves
            chosen &= ~in_vain

    def _holds(self) -> Array:
        poses = self.values[:, self.samples.knots]
        moved = np.abs(self.values - poses[:, self.samples.segment]).max(axis=0)
        return np.maximum(self.samples.worst_per_segment(moved), np.abs(np.diff(poses)).max(axis=0)) < STILL

    def _along(self, slopes: Array, segments: Array) -> list[Curve]:
        """With Bezier `segments`, whose handles have `slopes` (2, channels, k) and the source's lengths."""
        leave, arrive = self.timing[:, :-1] * np.diff(self.times)
        reach = np.array([-np.append(leave[0], arrive), np.append(leave, arrive[-1])])
        interpolation = np.where(np.append(segments, False), BEZIER, self.interpolation)
        curves = replace(self, interpolation=interpolation).plain()
        return [with_slopes(curve, reach, slopes[:, row], beside(segments)) for row, curve in enumerate(curves)]
