"""Animation channels: from their accessors to tracks, and back."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.animation import modes
from ...core.animation.curves.curve import SAME_TIME
from ...core.animation.track import Keying, Track, signs_for_short_ways
from ...core.arrays import Array, nearest_index
from ...core.edits.file_keys.recast import with_keys
from .accessors import refuse_hidden
from .entries import Entry

MODES = {"rotation": modes.QUATERNION, "translation": modes.LOCATION, "scale": modes.SCALE}
_KEYINGS = {"LINEAR": Keying.SLERP, "STEP": Keying.STEP, "CUBICSPLINE": Keying.SPLINE}
_POINTER = "KHR_animation_pointer"
_NODE_POINTER = re.compile(r"/nodes/(\d{1,9})/(\w+)")
DEFAULT_RATE = 24
# A clip fits a rate if its length is within this many frames of its steps; a whole rate this near is preferred.
_FITS, _FITS_WHOLE_RATE = 0.05, 0.005
_USUAL_RATES = (24, 25, 30, 48, 50, 60, 90, 100, 120, 240, *(rate / 1.001 for rate in (24, 30, 60, 120)))


@dataclass(frozen=True, eq=False)
class Channel:
    """One node's rotation, translation or scale in one animation."""

    animation: int
    index: int  # among the animation's channels
    node: int
    mode: str
    keying: Keying
    input: int
    output: int

    @property
    def width(self) -> int:
        return 4 if self.mode == modes.QUATERNION else 3

    @property
    def rows_per_key(self) -> int:
        return 3 if self.keying is Keying.SPLINE else 1


def channels(root: Entry) -> Iterator[Channel]:
    for number, animation in enumerate(root.items("animations")):
        refuse_hidden(root, animation)
        for index, channel in enumerate(animation.items("channels")):
            refuse_hidden(root, channel)
            node, path = _target(root, channel.part("target"))
            if node is None or path not in MODES:
                continue
            sampler = animation.named_by(channel, "sampler", "samplers")
            refuse_hidden(root, sampler)
            kind = sampler.text("interpolation", "LINEAR")
            if kind not in _KEYINGS:
                raise sampler.broken("interpolation", f"is {kind[:30]!r}, and not one of {', '.join(_KEYINGS)}")
            times, values = (sampler.whole(key, below=root.count("accessors")) for key in ("input", "output"))
            yield Channel(number, index, node, MODES[path], _KEYINGS[kind], times, values)


def _target(root: Entry, target: Entry) -> tuple[int | None, str]:
    if target.text("path") == "pointer" and (extension := target.part("extensions").part(_POINTER)).data:
        pointer = _NODE_POINTER.fullmatch(extension.text("pointer"))
        if pointer and int(pointer[1]) >= root.count("nodes"):
            raise extension.broken("pointer", f"names node {pointer[1]}, which is not there")
        return (int(pointer[1]), pointer[2]) if pointer else (None, "")
    refuse_hidden(root, target)
    node = target.whole("node", below=root.count("nodes")) if target.data.get("node") is not None else None
    return node, target.text("path")


def frame_rate(all_seconds: list[Array], uses: list[int]) -> float:
    """glTF counts in seconds. Take the usual rate that most keys are spaced at, or else one that all fall on."""
    spans = [(len(seconds) - 1, float(seconds[-1] - seconds[0])) for seconds in all_seconds]
    seconds = np.concatenate([np.zeros(1), *all_seconds])
    on_frames = (rate for rate in _USUAL_RATES if np.abs(seconds * rate - np.rint(seconds * rate)).max() < SAME_TIME)
    spaced = spaced_rate(span for span, count in zip(spans, uses, strict=True) for _ in range(count))
    return spaced or next(on_frames, DEFAULT_RATE)


def spaced_rate(spans: Iterable[tuple[int, float]]) -> float | None:
    """The usual rate that fits most of these numbers of steps and their seconds."""
    votes: Counter[float] = Counter()
    for (steps, span), count in Counter(spans).items():
        miss, rate = min((abs(span * rate - steps), rate) for rate in _USUAL_RATES)
        if steps > 1 and miss < _FITS:
            # On a short clip, times with few digits can pass for the rate that is a thousandth lower.
            votes[round(rate) if abs(span * round(rate) - steps) < _FITS_WHOLE_RATE else rate] += count
    return votes.most_common(1)[0][0] if votes else None


class Clock:
    """One input accessor's seconds as frames, from which its own seconds can be had again exactly."""

    def __init__(self, seconds: Array, rate: float) -> None:
        self.seconds, self.rate = seconds, rate
        frames = seconds * rate
        whole = np.rint(frames)
        self.frames = np.where(np.abs(frames - whole) <= np.abs(whole) * np.finfo(np.float32).eps, whole, frames)
        if np.any(np.diff(self.frames) < 2 * SAME_TIME):  # a cut, keyed as two keys at one time, must stay two keys
            gaps = 2 * SAME_TIME * np.arange(len(frames))
            self.frames = np.maximum.accumulate(self.frames - gaps) + gaps

    def seconds_at(self, frames: Array) -> Array:
        nearest = nearest_index(self.frames, frames)
        return np.where(np.abs(self.frames[nearest] - frames) <= SAME_TIME, self.seconds[nearest], frames / self.rate)


def track_of(channel: Channel, clock: Clock, rows: Array, action: str) -> Track:
    """From the output accessor's rows."""
    columns = np.roll(rows, 1, axis=1).T if channel.mode == modes.QUATERNION else rows.T
    columns = np.ascontiguousarray(columns)
    model = Track(channel.mode, (), columns[:, 0], action=action, origin=channel.animation, keying=channel.keying)
    if channel.keying is Keying.SPLINE:
        slopes = np.array([columns[:, ::3], columns[:, 2::3]]) / clock.rate
        return with_keys(model, clock.frames, np.ascontiguousarray(columns[:, 1::3]), slopes)
    if channel.mode == modes.QUATERNION:  # the sign of such a key plays no part, so it must not look like a flip
        columns = columns * signs_for_short_ways(columns)
    return with_keys(model, clock.frames, columns)


def rows_of(track: Track, rate: float) -> Array:
    """The output accessor's rows."""
    columns = track.key_values
    if track.keying is Keying.SPLINE:
        sides = np.array([(curve.left, curve.right) for curve in track.keyed])
        reach, rise = sides[:, :, 0] - track.key_times, sides[:, :, 1] - columns[:, None]
        slopes = np.divide(rise, reach, out=np.zeros_like(rise), where=reach != 0) * rate
        columns = np.stack([slopes[:, 0], columns, slopes[:, 1]], axis=-1).reshape(len(columns), -1)
    return np.roll(columns.T, -1, axis=1) if track.mode == modes.QUATERNION else columns.T
