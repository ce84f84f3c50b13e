"""Blender properties, made from the options that the tools declare."""

import math
from collections.abc import Mapping
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty

from ..tools.options import Choice, Choices, Flag, Frames, Number, Option, declared

_SCOPES = {
    "ALL": ("All Actions", "The whole of every action that the selection has"),
    "ACTION": ("Assigned", "The whole of the assigned action"),
    "PREVIEW": ("Preview Range", "The assigned action, inside the preview range"),
    "KEYS": (
        "Selected Keys",
        "The assigned action, on those that have selected rotation keys, each from its first to its last",
    ),
    "RANGE": ("Frame Range", "The assigned action, between two frames"),
}
SCOPE = Choice("Scope", "Which part of the animation to work on", _SCOPES, folded=False)
# What a number that must be above 0 can be typed down to.
_LEAST = {"ANGLE": math.radians(0.001), "FRAMES": 0.001}


def property_for(option: Option, default: Any, **more: Any) -> Any:
    common: dict[str, Any] = {"name": option.label, "description": option.help, "options": set(), **more}
    if isinstance(option, Choices):
        common["options"] = {"ENUM_FLAG"}
        return EnumProperty(items=_items(option.items), **common)
    if isinstance(option, Choice):
        return EnumProperty(items=_items(option.items), default=default, **common)
    if isinstance(option, Flag):
        return BoolProperty(default=default, **common)
    if isinstance(option, Frames):
        return FloatVectorProperty(size=2, default=(1, 250), step=100, precision=0, **common)
    assert isinstance(option, Number)
    common["min"] = 0.0 if option.zero or option.optional else _LEAST.get(option.unit, 1e-6)
    if option.high < math.inf:
        common["max"] = option.high
    if option.slider is not None:
        common["soft_min"], common["soft_max"] = option.slider
    if option.unit != "FRAMES":
        common |= {"subtype": option.unit, "step": 10 if option.unit == "ANGLE" else 1}
    return FloatProperty(default=default or 0.0, precision=3 if option.unit == "DISTANCE" else 2, **common)


def _items(items: Mapping[str, tuple[str, str]]) -> list[Any]:
    return [(value, *words) for value, words in items.items()]


def is_given(operator: Any, name: str) -> bool:
    return operator.properties.is_property_set(name, ghost=True)


class Options:
    """The properties of one tool. `shown` lists those in view, `folded` the rare ones."""

    declared: dict[str, Option]
    shown: tuple[str, ...]
    folded: tuple[str, ...]

    def applies(self: Any, name: str) -> bool:
        if name == "frame_range":
            return self.scope == "RANGE"
        return name not in self.declared or self.declared[name].applies(self)

    def arguments(self) -> dict[str, Any]:
        """The API's arguments, but for the frame range, which depends on the scope."""
        values = {name: getattr(self, name) for name in self.declared if name != "frame_range"}
        unset = [name for name in values if getattr(self.declared[name], "optional", False) and not values[name]]
        return values | dict.fromkeys(unset)


def options_class(tool: Any, *, scoped: bool = True) -> Any:
    """A mix-in for an operator or a property group. A tool that takes a frame range gets a scope before it."""
    options, properties = declared(tool), {}
    for name, option in options.items():
        if name == "frame_range" and scoped:
            properties["scope"] = property_for(SCOPE, "ALL")
        properties[name] = property_for(option, getattr(tool, name))
    folded = tuple(name for name in options if options[name].folded)
    members = {"declared": options, "shown": tuple(name for name in properties if name not in folded), "folded": folded}
    return type(f"{tool.__name__}Options", (Options,), {"__annotations__": properties, **members})
