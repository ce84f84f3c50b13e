"""One property of one node in one layer, as a track, and the records that hold another track in its place."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.animation.curves.curve import BEZIER, LINEAR, Curve
from ...core.animation.curves.evaluate import segment_handles
from ...core.animation.track import Keying, Playback, Refusal, Track
from ...core.arrays import Array
from . import tangents
from .clock import Clock
from .graph import AXES, ROTATION, CurveNode, Layer, Model
from .keys import CUBIC, Keys, beyond_keys, empty_curve, extrapolation_records
from .tree import Record

_SAME_HANDLE = 1e-7
_FLOAT_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Channels:
    model: Model
    name: bytes  # of the property
    layer: Layer
    node: CurveNode
    clock: Clock
    mode: str
    action: str

    @property
    def unit(self) -> float:
        return np.radians(1.0) if self.name == ROTATION else 1.0

    @cached_property
    def records(self) -> list[Record | None]:
        """For each axis, its curve if that has keys."""
        curves = self.node.keyed_curves()
        return [curves[axis].record if axis in curves else None for axis in AXES]

    @cached_property
    def keys(self) -> list[Keys | None]:
        return [Keys.read(record) if record else None for record in self.records]

    def track(self) -> Track:
        curves = [
            self._curve(record, keys) if record and keys else None
            for record, keys in zip(self.records, self.keys, strict=True)
        ]
        return Track(
            self.mode,
            tuple(curves),
            self.model.still_values(self.name, self.node) * self.unit,
            Playback(self._span()),
            self.action,
            self.layer.identifier,
            muted=bool(self.layer.properties.number(b"Mute")),
            keying=Keying.LINES,
        )

    def held_values(self) -> Array | None:
        """Its three values, if straight keys hold them. Exporters key every channel, though few of them move."""
        values = self.model.still_values(self.name, self.node)
        for axis, keys in enumerate(self.keys):
            if keys is not None:
                if (
                    np.ptp(keys.values.astype(float)) > _FLOAT_NOISE * np.abs(keys.values).max()
                    or (keys.flags & CUBIC).any()
                ):
                    return None
                values[axis] = keys.values[0]
        return values

    def _span(self) -> tuple[float, float] | None:
        assert self.layer.take is not None
        ticks = [self.layer.take.properties.number(name) for name in (b"LocalStart", b"LocalStop")]
        start, end = self.clock.frames(np.array(ticks, float))
        return (start, end) if start < end else None

    def _curve(self, record: Record, keys: Keys) -> Curve:
        frames = self.clock.frames(keys.ticks)
        if not (rising := np.diff(frames) > 0).all():
            raise Refusal(
                f"In '{self.action}' the key times do not rise after frame {frames[rising.argmin()]:g}, and programs "
                "disagree on how that plays. Export it again with the animation baked."
            )
        cycles, extrapolates = beyond_keys(record)
        return replace(tangents.to_curve(keys, self.clock, self.unit), cycles=cycles, extrapolates=extrapolates)

    def rounded(self, source: Track, track: Track) -> Track:
        """`track` as it would be read back. A curve that comes out as it was is the source's own."""
        curves = []
        for channel, (old, new) in enumerate(zip(source.curves, track.curves, strict=True)):
            if new is None and old is not None:  # readers differ on what plays without a curve, so it stays
                new = Curve.through(
                    old.times[np.unique([0, len(old) - 1])], np.full(min(len(old), 2), track.rest[channel]), LINEAR
                )
            if new is not None and new is not old:
                record = self.record(channel, new, source, 0)
                new = self._curve(record, Keys.read(record))
            curves.append(old if old is not None and new is not None and _are_alike(old, new) else new)
        return track.with_curves(curves)

    def record(self, channel: int, curve: Curve, source: Track, new_identifier: int | None) -> Record:
        """The axis's own record with the keys of `curve`, or with `new_identifier` a new one."""
        known = np.unique(np.concatenate([keys.ticks for keys in self.keys if keys]))
        keys = tangents.to_keys(curve, self.clock.ticks(curve.times, known), self.keys[channel], self.clock, self.unit)
        if new_identifier is None:
            old = self.node.curves[AXES[channel]].record
        else:
            old = empty_curve(new_identifier, float(keys.values[0]))
        return keys.record(old, self._extrapolation(channel, curve, source))

    def _extrapolation(self, channel: int, curve: Curve, source: Track) -> list[Record]:
        """Those of a source curve that goes on in the same way, by preference the channel's own."""
        for index in (channel, *range(len(AXES))):
            old, record = source.curves[index], self.records[index]
            if old and record and (old.cycles, old.extrapolates) == (curve.cycles, curve.extrapolates):
                return extrapolation_records(record)
        return []


def _are_alike(first: Curve, second: Curve) -> bool:
    if len(first) != len(second) or (first.cycles, first.extrapolates) != (second.cycles, second.extrapolates):
        return False
    return np.allclose(_shape(first), _shape(second), rtol=0, atol=_SAME_HANDLE)


def _shape(curve: Curve) -> Array:
    kinds = curve.interpolation[:-1]
    handles = segment_handles(curve) * (kinds == BEZIER)
    return np.concatenate([curve.times, curve.values, kinds, handles.ravel(), curve.end_slopes()])
