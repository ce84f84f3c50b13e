"""Drive a real Blender window with simulated input. Blender must be started with --enable-event-simulate.

A script is a generator: Blender handles events and redraws at each `yield`.
"""

import os
import subprocess
import sys
import traceback
from collections.abc import Generator, Iterator
from typing import Any

import bpy

Steps = Generator[None, None, Any]
_ROW = 16  # a little less than a button's height


def window() -> Any:
    return bpy.context.window_manager.windows[0]


def area_of(kind: str) -> Any:
    return next(area for area in window().screen.areas if area.type == kind)


def region_of(area: Any, kind: str = "WINDOW") -> Any:
    return next(region for region in area.regions if region.type == kind)


def inside(area: Any, kind: str = "WINDOW") -> Any:
    context: Any = bpy.context
    return context.temp_override(window=window(), area=area, region=region_of(area, kind))


def wait(ticks: int = 4) -> Steps:
    for _ in range(ticks):
        yield


def move(x: int, y: int) -> Steps:
    window().event_simulate("MOUSEMOVE", "NOTHING", x=x, y=y)
    yield from wait(1)


def press(key: str, x: int, y: int, **modifiers: bool) -> Steps:
    yield from move(x, y)
    for value in ("PRESS", "RELEASE"):
        window().event_simulate(key, value, x=x, y=y, **modifiers)
        yield from wait(2)
    yield from wait()


def click(x: int, y: int) -> Steps:
    yield from press("LEFTMOUSE", x, y)


def open_tab(area: Any) -> Steps:
    area.spaces.active.show_region_ui = True
    yield from wait(8)
    region_of(area, "UI").active_panel_category = "Rotation"
    area.tag_redraw()
    yield from wait()


def find_button(area: Any, command: str, across: float = 1 / 3) -> Steps:
    """Move the mouse down the sidebar until it is on a button whose Python command contains `command`."""
    region = region_of(area, "UI")
    x = region.x + int(region.width * across)

    def is_on_it(y: int) -> Steps:
        yield from move(x, y)
        with inside(area, "UI"):
            copy: Any = bpy.ops.ui.copy_python_command_button
            return copy.poll() and copy() == {"FINISHED"} and command in bpy.context.window_manager.clipboard

    for y in range(region.y + region.height - _ROW, region.y, -_ROW):
        if (yield from is_on_it(y)):
            while (yield from is_on_it(y + 4)):  # to its top edge, so that other places can be measured from it
                y += 4
            return x, y - _ROW // 2
    raise LookupError(f"no button for {command} in the sidebar")


def click_button(area: Any, command: str, across: float = 1 / 3) -> Steps:
    x, y = yield from find_button(area, command, across)
    yield from click(x, y)
    return x, y


def click_first_row(x: int, y: int) -> Steps:
    """Click down from the Inspect button, past the labels, until the findings list has an active row."""
    manager: Any = bpy.context.window_manager
    for below in range(30, 200, _ROW):
        yield from click(x, y - below)
        if manager.rotation_tools.active >= 0:
            return
    raise LookupError("no findings list below the Inspect button")


def screenshot(path: str) -> Steps:
    """Through ImageMagick, as Blender's own screenshots come out black on a virtual screen."""
    yield from wait()
    crop = f"{window().width}x{window().height}+0+0"
    subprocess.run(["import", "-window", "root", "-crop", crop, f"PNG24:{path}"], check=True)


def run(script: Iterator[None]) -> None:
    """Play `script`, then leave Blender: with exit code 0, or with 1 and the traceback."""

    def tick() -> float:
        try:
            next(script)
        except StopIteration:
            leave(0)
        except Exception:  # noqa: BLE001 - a timer would only print it, and leave the window open for ever
            traceback.print_exc()
            leave(1)
        return 0.03

    def leave(code: int) -> None:
        sys.stdout.flush()
        os._exit(code)

    bpy.context.preferences.view.show_splash = False
    bpy.context.preferences.view.show_tooltips = False
    bpy.context.preferences.view.smooth_view = 0
    bpy.app.timers.register(tick, first_interval=1.0, persistent=True)
