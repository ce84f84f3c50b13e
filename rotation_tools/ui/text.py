"""Labels that wrap, which Blender's own do not."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import blf

# Pixels that the panel's margins, the tabs and a box take from the region, and that an icon takes.
_MARGINS, _ICON = 68, 22


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in _wrapped(context, text, _ICON * (icon != "NONE")):
        column.label(text=line, icon=icon, translate=False)
        icon = "NONE" if icon == "NONE" else "BLANK1"


def longest_that_fits(context: Any, texts: Sequence[str], taken: int) -> str:
    """The first of `texts` that fits on a line of which other things take some pixels, or else the last."""
    return next((text for text in texts if len(_wrapped(context, text, taken)) == 1), texts[-1])


def _wrapped(context: Any, text: str, taken: int) -> tuple[str, ...]:
    scale = context.preferences.system.ui_scale
    width = context.region.width - scale * (_MARGINS + taken)
    return _lines(text, int(width), context.preferences.ui_styles[0].widget.points * scale)


@lru_cache(maxsize=256)
def _lines(text: str, width: int, size: float) -> tuple[str, ...]:
    blf.size(0, size)

    def fits(line: str) -> bool:
        return len(line) < 2 or blf.dimensions(0, line)[0] <= width

    lines = [""]
    for word in text.split():
        if fits(f"{lines[-1]} {word}".strip()):
            lines[-1] = f"{lines[-1]} {word}".strip()
            continue
        lines += [""] * bool(lines[-1])
        for letter in word:  # a long name may need several lines
            lines += [""] * (not fits(lines[-1] + letter))
            lines[-1] += letter
    return tuple(lines)
