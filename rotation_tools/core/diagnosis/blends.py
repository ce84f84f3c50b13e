"""Layers of actions, mixed channel by channel as the NLA does, and the fades among them that go the long way."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..animation import modes
from ..animation.modes import Respelling
from ..animation.track import Track
from ..arrays import Array, runs
from ..rotations import kernels
from .flips import WRAP_REACH, travel

# A weight that covers less than this of its range is a steady mix, not a fade.
_FADE = 0.25


@dataclass(frozen=True, eq=False)
class SampledLayer:
    track: Track
    name: str
    blend: str  # REPLACE, COMBINE, ADD, SUBTRACT or MULTIPLY
    times: Array  # the track's own frame at each of the stack's
    weights: Array  # 0 where it does not play
    users: int = 1  # how many strips and objects play its action


@dataclass(frozen=True, eq=False)
class Whip:
    """A fade that goes the long way."""

    layer: SampledLayer
    span: slice  # of the stack's frames
    angle: float
    cures: list[tuple[SampledLayer, Respelling]]  # each would shorten it, whatever else that does


@dataclass(frozen=True, eq=False)
class SampledStack:
    """The layers of one rotation, lowest first, on frames that cover them all."""

    frames: Array
    layers: Sequence[SampledLayer]

    def playing(self, instead: Mapping[Track, Track]) -> "SampledStack":
        return SampledStack(
            self.frames, [replace(each, track=instead.get(each.track, each.track)) for each in self.layers]
        )

    def orientations(self) -> Array:
        *_, (layer, under) = self._unders()
        return modes.orientations(layer.track.mode, _mixed(layer, under, layer.weights))

    def _unders(self) -> Iterator[tuple[SampledLayer, Array]]:
        """Each layer, with the values that those below it give."""
        values = np.repeat(modes.identity(self.layers[0].track.mode)[:, None], len(self.frames), axis=1)
        for layer in self.layers:
            yield layer, values
            values = _mixed(layer, values, layer.weights)

    def whips(self) -> list[Whip]:
        found: list[Whip] = []
        for index, (layer, under) in enumerate(self._unders()):
            is_fading = (layer.weights > 0) & (layer.weights < 1) & ~self._is_hidden(index)
            for span in map(slice, *runs(is_fading)):
                if np.ptp(layer.weights[span]) > _FADE:
                    found += self._whip(index, span, under)
        return found

    def _is_hidden(self, index: int) -> Array:
        hidden = np.zeros(len(self.frames), bool)
        for above in self.layers[index + 1 :]:
            if above.blend == "REPLACE" and np.all(_keyed(above.track) >= _keyed(self.layers[index].track)):
                hidden |= above.weights >= 1
        return hidden

    def _whip(self, index: int, span: slice, under: Array) -> Iterator[Whip]:
        layer = self.layers[index]
        mode = layer.track.mode
        is_in_span = np.zeros(len(self.frames))
        is_in_span[span] = 1.0
        under, over = under[:, span], _mixed(layer, under, is_in_span)[:, span]
        middle = [np.abs(layer.weights[span] - 0.5).argmin()]
        nearer = modes.respelling_towards(mode, over[:, middle], under[:, middle])
        long_way, short_way = (_apart(mode, under, each) for each in (over, nearer(over)))
        below = [each for each in reversed(self.layers[:index]) if each.weights[span].any()]
        # From one action to another, the poses say where to go. From rest, or on top of others, the numbers may too.
        reach = np.inf if below and layer.blend == "REPLACE" else WRAP_REACH
        if long_way > np.pi / 2 and short_way < min(modes.MIRROR_GAIN * long_way, reach):
            back = modes.respelling_towards(mode, under[:, middle], over[:, middle])
            cures = [(layer, nearer), *((each, back) for each in below)]
            yield Whip(layer, span, long_way, sorted(cures, key=lambda cure: cure[0].users))


def _apart(mode: str, first: Array, second: Array) -> float:
    return float(travel(mode, np.stack([first, second], axis=-1).reshape(len(first), -1))[::2].max())


def _keyed(track: Track) -> Array:
    return np.array([[curve is not None] for curve in track.curves])


def _mixed(layer: SampledLayer, under: Array, weights: Array) -> Array:
    track, plays = layer.track, weights > 0
    result, default = under.copy(), modes.identity(track.mode)[:, None]
    if not plays.any():
        return result
    own, under, weights = track.values(layer.times[plays]), under[:, plays], weights[plays]
    if layer.blend == "COMBINE" and track.mode == modes.QUATERNION:
        own, under = modes.orientations(track.mode, own), modes.orientations(track.mode, under)
        turn = 2 * np.arccos(np.clip(own[0], -1, 1)) * own[1:] / (kernels.length(own[1:]) + kernels.TINY)
        result[:, plays] = kernels.multiply(under, kernels.exp(weights * turn))
        return result
    changes = {"REPLACE": own - under, "COMBINE": own - default, "ADD": own, "SUBTRACT": -own}
    result[:, plays] += weights * _keyed(track) * changes.get(layer.blend, under * (own - 1))
    return result
