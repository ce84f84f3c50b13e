"""What the NLA and Action constraints do with an action: when they play it, and how they mix it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..core.animation import modes
from ..core.animation.samples import frame_grid
from ..core.animation.track import Playback
from ..core.arrays import Array
from . import clock
from .actions import bag_of, plays
from .items import Item
from .usage import Use

# Where an action can be played at any time at all, it is held to the tolerance this often.
_ANY_TIME_STEP = 1 / 32
_MOST_REPEATS = 100
_STASH = "[Action Stash]"


def playback(uses: Sequence[Use], step: float) -> Playback:
    scenes = {scene for use in uses for scene in use.owner.users_scene} or {bpy.context.scene}
    paces = {clock.stretch(scene) for scene in scenes}
    ends = list(uses[0].bag.action.frame_range)
    extra = [np.empty(0)]
    for use in uses:
        if use.kind == "CONSTRAINT":
            span = sorted((use.user.frame_start, use.user.frame_end))
            extra.append(frame_grid(span[0], span[1], _ANY_TIME_STEP, 0.0))
            ends += span
            continue
        if use.kind == "STRIP":
            extra += [_strip_times(use, min(step, 1.0) * pace) for pace in paces]
            ends += [use.user.action_frame_start, use.user.action_frame_end]
        if _plays_beyond_its_range(use):
            ends += [frame for scene in scenes for frame in clock.played_span(scene)]
            ends += landmarks(use.owner) if use.kind == "ASSIGNED" else ()
            extra += [frame_grid(min(ends), max(ends), step * pace, 0.0) for pace in paces if pace != 1]
    times = np.unique(np.concatenate(extra)) if len(extra) > 1 else extra[0]
    return Playback((float(min(ends)), float(max(ends))), times, uses[0].bag.action.use_cyclic)


def _plays_beyond_its_range(use: Use) -> bool:
    if use.kind == "ASSIGNED":
        ends_with_its_keys = use.user.action_extrapolation == "NOTHING" and is_in_use(use.owner)
        return not ends_with_its_keys or any(curve.modifiers for curve in use.bag.curves())
    return not is_heard(use)  # a stashed action is there to be assigned


def _strip_times(use: Use, step: float) -> Array:
    """The action's frames that the scene's samples land on."""
    strip = use.user
    first, last = strip.action_frame_start, strip.action_frame_end
    frames = np.append(frame_grid(strip.frame_start, strip.frame_end, step, 0.0), strip.frame_end)
    times = action_times(use, frames)
    return frame_grid(first, last, _ANY_TIME_STEP, 0.0) if times is None else np.concatenate([times, [first, last]])


def action_times(use: Use, times: Array) -> Array | None:
    """The frames of its action that a use plays at the scene's `times`, or None where that is not plain to see."""
    data, strip = use.owner.animation_data, use.user
    if use.kind != "STRIP":
        return None if data.use_tweak_mode else times
    if strip.use_animated_time or any(
        meta.use_reverse or meta.use_animated_time or meta.repeat != 1 for meta in use.metas
    ):
        return None
    first, last = strip.action_frame_start, strip.action_frame_end
    length = max(last - first, 1e-6)
    into = ((np.clip(times, strip.frame_start, strip.frame_end) - strip.frame_start) / strip.scale) % length
    if abs(strip.repeat - round(strip.repeat)) < 1e-6:  # whole repeats end on the last frame, not on the next first
        into[times >= strip.frame_end - 1e-6] = length
    return last - into if strip.use_reverse else first + into


def is_heard(use: Use) -> bool:
    """Whether it is the assigned action or a strip, and is not muted."""
    if use.kind != "STRIP":
        return use.kind == "ASSIGNED"
    return use.track in heard_tracks(use.owner.animation_data) and not _is_muted(use.user, use.metas)


def switched_off_mixing(uses: Sequence[Use]) -> Use | None:
    """Among the uses of a target's actions, a strip that is off now and would be mixed with another if it were on."""
    layers = [use for use in uses if use.kind == "ASSIGNED" or (use.kind == "STRIP" and _STASH not in use.track.name)]
    off = next((use for use in layers if not is_heard(use)), None)
    return off if off is not None and any(map(_mixes, layers)) else None


def _mixes(use: Use) -> bool:
    if use.kind == "ASSIGNED":
        return use.user.action_blend_type != "REPLACE" or use.user.action_influence < 1
    return use.user.blend_type != "REPLACE" or _mixing((use.user, *use.metas)) is not None


def landmarks(owner: Any) -> list[float]:
    """The times at which what an object plays begins, ends or has blended in."""
    data = owner.animation_data
    times = list(data.action.frame_range) if data is not None and data.action is not None else []
    for strip, _ in (each for track in heard_tracks(data) for each in _walk(track.strips)):
        start, end = strip.frame_start, strip.frame_end
        times += [start, start + strip.blend_in, end - strip.blend_out, end]
    return times


def has_tracks(owner: Any) -> bool:
    return owner.animation_data is not None and bool(owner.animation_data.nla_tracks)


def spans_played(use: Use, spans: Array) -> list[Array]:
    """Where a use plays spans (n, 2) of its action's frames: one array for each time it does, NaN where it does not."""
    data, strip = use.owner.animation_data, use.user
    if use.kind != "STRIP":
        # In tweak mode the editors show the keys where the tweaked strip plays them.
        start, next_frame = (data.nla_tweak_strip_time_to_scene(frame) for frame in (0, 1))
        return [np.sort(start + spans * (next_frame - start), axis=1)]
    first, last = strip.action_frame_start, strip.action_frame_end
    into = np.clip(spans, first, last)
    into = last - into[:, ::-1] if strip.use_reverse else into - first
    found = []
    for repeat in range(min(int(np.ceil(strip.repeat)), _MOST_REPEATS)):
        frames = strip.frame_start + (into + repeat * (last - first)) * strip.scale
        shown = (spans[:, 1] >= first) & (spans[:, 0] <= last) & (frames[:, 0] <= strip.frame_end)
        found.append(np.where(shown[:, None], np.minimum(frames, strip.frame_end), np.nan))
    return found


def heard_tracks(data: Any) -> list[Any]:
    if data is None or not data.use_nla:
        return []
    solo = [track for track in data.nla_tracks if track.is_solo]
    return [track for track in solo or data.nla_tracks if track.strips and (solo or not track.mute)]


def _walk(strips: Iterable[Any], parents: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    for strip in strips:
        yield strip, parents
        yield from _walk(strip.strips, (*parents, strip))


def _is_muted(strip: Any, parents: tuple[Any, ...]) -> bool:
    return any(each.mute for each in (strip, *parents))


def is_in_use(owner: Any) -> bool:
    return bool(heard_tracks(owner.animation_data))


@dataclass(frozen=True)
class _Layer:
    user: Any  # a strip, or the animation data for the assigned action
    track: Any
    channels: frozenset[int]
    muted: bool
    blend: str
    mixing: str | None


class Stack:
    """The layers of an object's NLA that key one rotation property."""

    def __init__(self, item: Item, name: str) -> None:
        self.item, self.name = item, name
        self.mode = modes.LOCATION if name.endswith("location") else item.mode
        self.default = modes.identity(self.mode)
        self.data = item.owner.animation_data
        self.tracks = heard_tracks(self.data)
        self.layers: list[_Layer] = []
        for track in self.tracks:
            has_transition = any(strip.type == "TRANSITION" for strip, _ in _walk(track.strips))
            for strip, parents in _walk(track.strips):
                mixing = "a transition strip" if has_transition else _mixing((strip, *parents))
                self._add(strip, track, _is_muted(strip, parents), strip.blend_type, mixing)
        if self.tracks:
            mixing = "the assigned action's influence" if self.data.action_influence < 1 else None
            self._add(self.data, None, self.tracks[0].is_solo, self.data.action_blend_type, mixing)
        self.playing = [layer for layer in self.layers if not layer.muted]

    def _add(self, user: Any, track: Any, muted: bool, blend: str, mixing: str | None) -> None:
        bag = bag_of(user)
        curves = bag.find(self.item.path(self.name), len(self.default)) if bag else []
        channels = frozenset(index for index, curve in enumerate(curves) if plays(curve))
        if channels:
            self.layers.append(_Layer(user, track, channels, muted, blend, mixing))

    def rest_values(self, use: Use) -> Array:
        """What the channels that an action leaves unkeyed hold while `use` plays it."""
        if use.kind == "CONSTRAINT":
            return self.default
        values = self.item.values(self.name)
        if any(layer.user == use.user for layer in self.playing):
            # The NLA resets every channel that any of its actions keys, and quaternions as a whole.
            reset = self._reset_channels()
            values[reset] = self.default[reset]
        return values

    def covers(self, use: Use, time: float) -> bool:
        """Whether a layer above the use's own replaces it at `time`."""
        users = [layer.user for layer in self.playing]
        above = self.playing[users.index(use.user) + 1 :] if use.user in users else []
        return any(
            layer.track != use.track and layer.blend == "REPLACE" and not layer.mixing and _reaches(layer, time)
            for layer in above
        )

    def idle_values(self) -> list[Array]:
        """What the channels may hold where no layer is playing."""
        own = self.item.values(self.name)
        reset = np.isin(np.arange(len(own)), self._reset_channels())
        return [own, np.where(reset, self.default, own)]

    def _reset_channels(self) -> list[int]:
        if self.layers and self.mode == modes.QUATERNION:
            return [0, 1, 2, 3]
        return sorted(set().union(*(layer.channels for layer in self.layers)))

    def mixing(self) -> str | None:
        """What makes the result depend on the channel values rather than on the orientations, if anything."""
        one_track = len({layer.track for layer in self.playing}) == 1
        for layer in self.playing:
            if layer.mixing is not None:
                return layer.mixing
            if layer.blend != "REPLACE" and not (layer.blend == "COMBINE" and one_track):
                return f"{layer.blend.title()} blending"
        if not one_track and len({layer.channels for layer in self.playing}) > 1:
            return "layers that key different channels"
        return None

    def falls_back_on_unkeyed_values(self) -> bool:
        """Whether there are frames with no layer playing, on which unkeyed channels give the pose."""
        kept = np.delete(self.item.values(self.name) - self.default, self._reset_channels())
        return bool(self.layers) and bool(np.any(np.abs(kept) > 1e-7)) and not self._always_covered()

    def _always_covered(self) -> bool:
        playing = [layer.user for layer in self.playing]
        if self.data in playing and self.data.action_extrapolation == "HOLD":
            return True
        return any(
            track.strips[0].extrapolation == "HOLD"
            and all(strip in playing and strip.extrapolation != "NOTHING" for strip in track.strips)
            for track in self.tracks
        )


def _reaches(layer: _Layer, time: float) -> bool:
    user = layer.user
    if layer.track is None:
        (start, end), extrapolation = user.action.frame_range, user.action_extrapolation
    else:
        start, end, extrapolation = user.frame_start, user.frame_end, user.extrapolation
    return (time >= start or extrapolation == "HOLD") and (time <= end or extrapolation != "NOTHING")


def _mixing(strips: Iterable[Any]) -> str | None:
    for strip in strips:
        if strip.blend_in > 0 or strip.blend_out > 0:
            return f"the blend in or out of strip '{strip.name}'"
        if strip.use_animated_influence and not _has_full_influence(strip):
            return f"the influence of strip '{strip.name}'"
        if any(not modifier.mute for modifier in strip.modifiers):
            return f"a modifier on strip '{strip.name}'"
    return None


def _has_full_influence(strip: Any) -> bool:
    curve = strip.fcurves.find("influence")
    if curve is None or curve.is_empty:
        return strip.influence >= 1
    return not curve.modifiers and all(key.co.y >= 1 for key in curve.keyframe_points)
