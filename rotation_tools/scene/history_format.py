"""A `History` as text. Text, because exporters copy an action's custom properties into JSON."""

import base64
import json
import zlib
from dataclasses import astuple

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.curve import Curve, Cycles
from ..core.animation.track import Track
from ..core.edits.added_keys.recognising import History

VERSION = 1
# For each key: time, value, both handles, four numbers of easing, interpolation, key type and both handle types.
_WIDTH, _NUMBER = 14, np.dtype("<f4")


def encoded(history: History) -> str:
    """A line of JSON that describes the curves, then their keys; compressed, in base 64."""
    tracks = history.written, history.earlier
    header = [
        {"mode": track.mode, "rest": track.rest.tolist(), "curves": [each and _settings(each) for each in track.curves]}
        for track in tracks
    ]
    keys = history.written.keyed[0].with_keys_of([curve for track in tracks for curve in track.keyed])
    rows = (
        keys.times,
        keys.values,
        keys.left,
        keys.right,
        keys.easing,
        keys.interpolation,
        keys.key_types,
        keys.handle_types,
    )
    body = json.dumps(header).encode() + b"\n" + np.vstack(rows).astype(_NUMBER).tobytes()
    return base64.b64encode(zlib.compress(body, 1)).decode()


def _settings(curve: Curve) -> list[object]:
    return [len(curve), curve.extrapolates, curve.smooths, curve.cycles and astuple(curve.cycles)]


def decoded(text: str) -> History | None:
    """None if it is damaged."""
    try:
        header, _, body = zlib.decompress(base64.b64decode(text)).partition(b"\n")
        rows, start, tracks = np.frombuffer(body, _NUMBER).reshape(_WIDTH, -1).astype(float), 0, []
        for track in json.loads(header):
            curves = []
            for settings in track["curves"]:
                count = settings[0] if settings else 0
                curves.append(settings and _curve(rows[:, start : start + count], *settings[1:]))
                start += count
            tracks.append(Track(track["mode"], tuple(curves), np.array(track["rest"])))
        whole = start == rows.shape[1] and all(len(each.curves) == len(modes.identity(each.mode)) for each in tracks)
        return History(*tracks) if whole else None
    except (ValueError, TypeError, LookupError, zlib.error):
        return None


def _curve(rows: np.ndarray, extrapolates: bool, smooths: bool, cycles: list | None) -> Curve:
    enums = rows[10:].astype(np.uint8)
    return Curve.through(
        rows[0],
        rows[1],
        enums[0],
        left=rows[2:4],
        right=rows[4:6],
        easing=rows[6:10],
        key_types=enums[1],
        handle_types=enums[2:],
        extrapolates=extrapolates,
        smooths=smooths,
        cycles=cycles and Cycles(*cycles),
    )
