"""When, and how strongly, the NLA plays each of a target's actions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.track import Track
from ..core.arrays import Array
from ..core.diagnosis.blends import SampledLayer, SampledStack
from . import keys, nla
from .actions import plays
from .targets import SceneTarget
from .usage import Use

_MOST_FRAMES = 4000
# However short a fade is, it is seen this often.
_FADE_SAMPLES = 9


@dataclass(frozen=True, eq=False)
class _Turn:
    """One strip's turn to play, or the assigned action's."""

    user: Any
    blend: str
    frames: Array  # the scene's frame that it shows, which is its first or last while it holds
    weights: Array


class Blends:
    """Reads each object's NLA once."""

    def __init__(self) -> None:
        self._turns: dict[Any, tuple[Array, list[_Turn]]] = {}

    def stacks(self, target: SceneTarget) -> list[SampledStack]:
        """One for each member and property in whose NLA anything fades. `target` has been read."""
        found: list[SampledStack] = []
        for owner in (member.owner for member in target.members) if target.is_layered else ():
            if owner not in self._turns:
                self._turns[owner] = _turns_of(owner)
            frames, turns = self._turns[owner]
            for is_delta in target.pose if turns else ():
                layers = _layers(target, owner, is_delta, turns)
                found += [SampledStack(frames, layers)] if layers else []
        return found


def _layers(target: SceneTarget, owner: Any, is_delta: bool, turns: list[_Turn]) -> list[SampledLayer]:
    """None at all if the timing of one is not plain to see."""
    uses = {use.user: use for uses in target.uses.values() for use in uses if use.owner == owner and nla.is_heard(use)}
    read = {track.origin: track for track in target.playing if track.is_delta == is_delta}
    layers = []
    for turn in (turn for turn in turns if turn.user in uses):
        use = uses[turn.user]
        track = read.get(use.origin) or _left_out(target, use, is_delta)
        if track is not None:
            times = nla.action_times(use, turn.frames)
            if times is None:
                return []
            name = f"strip '{use.user.name}'" if use.kind == "STRIP" else "the assigned action"
            users = use.bag.action.users - use.bag.action.use_fake_user
            layers.append(SampledLayer(track, name, turn.blend, times, turn.weights, users))
    return layers


def _left_out(target: SceneTarget, use: Use, is_delta: bool) -> Track | None:
    """An action that was not asked for still takes part in the blend."""
    fcurves = target.fcurves(use.bag, target.item.properties(target.mode)[is_delta])
    curves = tuple(keys.read_curve(each, selection=False) if plays(each) else None for each in fcurves)
    return Track(target.mode, curves, modes.identity(target.mode), action=use.bag.action.name) if any(curves) else None


def _turns_of(owner: Any) -> tuple[Array, list[_Turn]]:
    """Frames that cover the NLA, and all that plays on them, lowest first. Nothing, if nothing fades."""
    data = owner.animation_data
    tracks = nla.heard_tracks(data)
    fades = [span for track in tracks for span in _fades(track.strips)]
    if not fades or data.use_tweak_mode:
        return np.empty(0), []
    marks = nla.landmarks(owner)
    first, last = np.floor(min(marks)) - 1, np.ceil(max(marks)) + 1
    everywhere = np.linspace(first, last, min(int(last - first), _MOST_FRAMES) + 1)
    frames = np.unique(np.concatenate([everywhere, *(np.linspace(*span, _FADE_SAMPLES) for span in fades)]))
    turns = [turn for track in tracks for turn in _on_track(track.strips, frames, np.ones(len(frames)))]
    if data.action is not None and not tracks[0].is_solo:
        start, end = data.action.frame_range
        plays_at = _is_in(frames, start, end, data.action_extrapolation, is_first=True)
        turns.append(_Turn(data, data.action_blend_type, frames, data.action_influence * plays_at))
    return frames, turns


def _fades(strips: Any) -> Iterator[tuple[float, float]]:
    for strip in strips:
        start, end = strip.frame_start, strip.frame_end
        if strip.type == "TRANSITION" or strip.use_animated_influence:
            yield start, end
        yield from ((a, b) for a, b in ((start, start + strip.blend_in), (end - strip.blend_out, end)) if b > a)
        yield from _fades(strip.strips)


def _on_track(strips: Any, frames: Array, weights: Array) -> Iterator[_Turn]:
    """At each frame one strip of a track plays: the one that is there, or else the nearest that holds."""
    strips = list(strips)
    starts = [strip.frame_start for strip in strips]
    whose = np.maximum(np.searchsorted(starts, frames, side="right") - 1, 0)
    for index, strip in enumerate(strips):
        start, end = strip.frame_start, strip.frame_end
        is_playing = (whose == index) & _is_in(frames, start, end, strip.extrapolation, is_first=index == 0)
        if strip.mute or not is_playing.any():
            continue
        shown = np.clip(frames, start, end)
        own = weights * is_playing
        if strip.type == "TRANSITION" and 0 < index < len(strips) - 1:
            yield from _on_track([strips[index - 1]], np.full(len(frames), start), own)
            yield from _on_track([strips[index + 1]], np.full(len(frames), end), own * (shown - start) / (end - start))
        elif strip.type == "META":
            yield from _on_track(strip.strips, shown, own * _influence(strip, shown, is_playing))
        else:
            yield _Turn(strip, strip.blend_type, shown, own * _influence(strip, shown, is_playing))


def _is_in(frames: Array, start: float, end: float, extrapolation: str, *, is_first: bool) -> Array:
    holds_before, holds_after = is_first and extrapolation == "HOLD", extrapolation != "NOTHING"
    return ((frames >= start) | holds_before) & ((frames <= end) | holds_after)


def _influence(strip: Any, frames: Array, needed: Array) -> Array:
    result = np.ones(len(frames))
    if strip.use_animated_influence:
        curve = strip.fcurves.find("influence")
        result[needed] = strip.influence if curve is None or curve.is_empty else keys.played(curve, frames[needed])
        return np.clip(result, 0, 1)
    for distance, length in ((strip.frame_end - frames, strip.blend_out), (frames - strip.frame_start, strip.blend_in)):
        if length > 0:
            result = np.where(distance <= length, distance / length, result)
    return result
