"""Bringing a moment of an action on screen."""

from typing import Any

import bpy
import numpy as np

from ..scene import clock, nla
from ..scene.items import Item, item_of
from ..scene.usage import Usage, Use


def go_to(target: Any, action: Any, start: float, end: float) -> str | None:
    """Go to the frame on which the target plays `start` of `action`, assigning it if nothing plays it there.

    Returns what the user should know, if anything.
    """
    item, time, note = item_of(target), start, None
    uses = [use for use in Usage().of(item) if use.bag.action == action]
    seen = [(at, use) for use in uses for at in _times_seen(item, use, start, end)]
    if seen:
        time, use = min(seen, key=lambda each: each[0])
        if use.kind == "STRIP":
            _select_strip(use)
    elif uses:
        note = _assign(uses[0])
    frame = time / clock.stretch(bpy.context.scene)
    bpy.context.scene.frame_set(round(frame))
    return note


def scene_frames_to_keys(frames: tuple[float, float]) -> tuple[float, float]:
    """With Time Stretching, the scene counts frames differently from the keys."""
    stretch = clock.stretch(bpy.context.scene)
    return frames[0] * stretch, frames[1] * stretch


def _times_seen(item: Item, use: Use, start: float, end: float) -> list[float]:
    if not nla.is_heard(use):
        return []
    times = [span[0, 0] for span in nla.spans_played(use, np.array([[start, end]])) if np.isfinite(span[0, 0])]
    stack = nla.Stack(item, item.properties(item.mode)[False])
    return [time for time in times if not stack.covers(use, time)]


def _select_strip(use: Use) -> None:
    tracks = use.owner.animation_data.nla_tracks
    for strip in (strip for track in tracks for strip in track.strips):
        strip.select = strip in (use.user, *use.metas)
    tracks.active = use.track


def _assign(use: Use) -> str:
    owner, name = use.owner, use.bag.action.name
    data = owner.animation_data or (owner.library is None and owner.animation_data_create())
    if use.kind == "CONSTRAINT":
        return f"'{name}' is played by the Action constraint '{use.user.name}', so this frame may not show it"
    if not data or owner.library is not None or data.is_property_readonly("action"):
        return f"This is in '{name}', which cannot be assigned now. Leave tweak mode, or make {owner.name} editable"
    old = data.action
    if old is not None and old.users == 1 and old.library is None:
        old.use_fake_user = True  # or saving would drop it
    use.bag.assign_to(data)
    return f"Assigned '{name}' to {owner.name}" + (f" in place of '{old.name}'" if old else "")
