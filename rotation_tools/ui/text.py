"""Labels that wrap, which Blender's own do not."""

from functools import lru_cache
from typing import Any

import blf

# Pixels that the panel's margins, the tabs and a box take from the region, and that an icon takes.
_MARGINS, _ICON = 68, 22


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    scale = context.preferences.system.ui_scale
    width = context.region.width - scale * (_MARGINS + _ICON * (icon != "NONE"))
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in _lines(text, int(width), context.preferences.ui_styles[0].widget.points * scale):
        column.label(text=line, icon=icon, translate=False)
        icon = "NONE" if icon == "NONE" else "BLANK1"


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
