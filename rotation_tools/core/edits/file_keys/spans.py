"""How far a file's track would be off, if it went straight from one of its keys to a later one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...animation import modes
from ...animation.track import Keying, Track
from ...arrays import Array
from ...rotations import kernels

# Rounding could send another program the other way round an arc that is nearer to a half turn than this.
_LONGEST_ARC = np.radians(175.0)
# Spans are measured in batches of about this many samples, which stay in the processor's cache.
_BATCH = 20_000


@dataclass(frozen=True)
class _Batch:
    """Spans from the samples `first` to the samples `last`, with the samples of all of them in a row."""

    first: Array
    last: Array
    counts: Array
    offsets: Array  # where each span's samples begin in that row
    samples: Array
    fraction: Array  # of its span's time, for each sample

    def spread(self, per_span: Array) -> Array:
        return np.repeat(per_span, self.counts, axis=-1)

    def summed(self, per_sample: Array) -> Array:
        return np.add.reduceat(per_sample, self.offsets, axis=-1)

    def line(self, start: Array, end: Array) -> Array:
        return self.spread(start) + self.fraction * self.spread(end - start)


class Spans:
    """`track` at `times`, where it may be off by `limits`. Spans are given as indices into `times`."""

    def __init__(self, track: Track, times: Array, limits: Array) -> None:
        self.track, self.times, self.limits = track, times, limits
        self.values = track.values(times)
        self.played = modes.played(track.mode, self.values)

    def excess(self, first: Array, last: Array) -> Array:
        """Each span's worst error as a multiple of its limit, in whichever program plays it worst."""
        cuts = np.flatnonzero(np.diff(np.cumsum(last - first) // _BATCH)) + 1
        batches = map(self._batch, np.split(first, cuts), np.split(last, cuts))
        return np.concatenate([self._worst(batch, self._errors(batch)) for batch in batches])

    def spline_slopes(self, first: Array, last: Array, own: Array) -> Array:
        """(2, channels, n): leaving and arriving. The `own` ones where they fit, as those join without a kink."""
        batch, duration = self._batch(first, last), self.times[last] - self.times[first]
        errors = self._distance(batch, self._cubic(batch, own * duration))
        return np.where(self._worst(batch, errors) <= 1, own, self._best_tangents(batch) / duration)

    def _batch(self, first: Array, last: Array) -> _Batch:
        counts = last - first
        offsets = np.cumsum(counts) - counts
        samples = np.arange(counts.sum()) + np.repeat(first - offsets, counts)
        elapsed = self.times[samples] - np.repeat(self.times[first], counts)
        fraction = elapsed / np.repeat(self.times[last] - self.times[first], counts)
        return _Batch(first, last, counts, offsets, samples, fraction)

    def _worst(self, batch: _Batch, errors: Array) -> Array:
        return np.maximum.reduceat(errors / (self.limits[batch.samples] + kernels.TINY), batch.offsets)

    def _distance(self, batch: _Batch, values: Array) -> Array:
        mode = self.track.mode
        return modes.distance(mode, modes.played(mode, values), self.played.take(batch.samples, axis=1))

    def _errors(self, batch: _Batch) -> Array:
        keying, is_rotation = self.track.keying, self.track.mode != modes.LOCATION
        start, end = self.values[:, batch.first], self.values[:, batch.last]
        if keying is Keying.STEP:
            return self._distance(batch, batch.spread(start))
        if keying is Keying.SPLINE:
            return self._distance(batch, self._cubic(batch, self._best_tangents(batch)))
        if not is_rotation:
            return self._distance(batch, batch.line(start, end))
        start_pose, end_pose = self.played[:, batch.first], self.played[:, batch.last]
        end_pose = end_pose * np.copysign(1.0, kernels.dot(start_pose, end_pose))
        arcs = kernels.distance(start_pose, end_pose)
        slerped, played = _slerp(batch, start_pose, end_pose, arcs), self.played.take(batch.samples, axis=1)
        errors = [kernels.distance(slerped, played), batch.spread(np.where(arcs > _LONGEST_ARC, 1e30, 0.0))]
        if keying is Keying.LINES:
            blended = modes.orientations(modes.QUATERNION, batch.line(start_pose, end_pose))
            errors += [self._distance(batch, batch.line(start, end)), kernels.distance(blended, played)]
            if len(self.times) > len(self.track.key_times):  # between its keys, the source too plays in three ways
                for result, source in zip((slerped, blended), self._as_quaternion_keys, strict=True):
                    errors.append(kernels.distance(result, source.take(batch.samples, axis=1)))
        return np.maximum.reduce(errors)

    @cached_property
    def _as_quaternion_keys(self) -> tuple[Array, Array]:
        return self.track.slerped(self.times), self.track.blended(self.times)

    def _cubic(self, batch: _Batch, tangents: Array) -> Array:
        leaving, arriving = _tangent_weights(batch.fraction)
        return self._eased(batch) + leaving * batch.spread(tangents[0]) + arriving * batch.spread(tangents[1])

    def _eased(self, batch: _Batch) -> Array:
        start, end, u = self.values[:, batch.first], self.values[:, batch.last], batch.fraction
        return batch.spread(start) + u * u * (3 - 2 * u) * batch.spread(end - start)

    def _best_tangents(self, batch: _Batch) -> Array:
        """By least squares. A slight pull towards the straight line settles spans with too few samples."""
        pull, chord = 1e-9, self.values[:, batch.last] - self.values[:, batch.first]
        leaving, arriving = _tangent_weights(batch.fraction)
        rest = self.values.take(batch.samples, axis=1) - self._eased(batch)
        a, b, c = batch.summed(leaving**2) + pull, batch.summed(leaving * arriving), batch.summed(arriving**2) + pull
        p, q = batch.summed(leaving * rest) + pull * chord, batch.summed(arriving * rest) + pull * chord
        return np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b)


def _tangent_weights(u: Array) -> tuple[Array, Array]:
    return u * (1 - u) ** 2, u * u * (u - 1)


def _slerp(batch: _Batch, start: Array, end: Array, arcs: Array) -> Array:
    across = end - start * kernels.dot(start, end)
    across /= kernels.length(across) + kernels.TINY
    angle = batch.fraction * batch.spread(arcs / 2)
    return np.cos(angle) * batch.spread(start) + np.sin(angle) * batch.spread(across)
