"""Each tool's options, declared once for both its operator and its panel. The panel's are saved with the scene."""

from math import radians
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, PointerProperty, StringProperty

from ..api import choices


def _angle(name: str, description: str, degrees: float, most: float = 180.0) -> Any:
    return FloatProperty(
        name=name,
        description=description,
        subtype="ANGLE",
        default=radians(degrees),
        min=radians(0.001),
        max=radians(most),
        step=10,
        precision=2,
        options=set(),
    )


def _flag(name: str, description: str, default: bool = False) -> Any:
    return BoolProperty(name=name, description=description, default=default, options=set())


def _choice(name: str, description: str, *items: tuple[str, str, str], default: str | None = None) -> Any:
    return EnumProperty(name=name, description=description, items=items, default=default or items[0][0], options=set())


def _threshold() -> Any:
    return _angle("Lock Within", "How near to ±90° the middle Euler angle counts as gimbal lock", 10, 90)


def _tolerance(degrees: float = 0.1) -> Any:
    return _angle("Tolerance", "The largest angle by which the result may be off on any frame", degrees)


def _keep_spins() -> Any:
    return _flag("Keep Spins", "Keep long turns that look meant, such as 0° to 720°. Off takes the shortest way", True)


def _step() -> Any:
    description = "Frames between the samples that hold the tolerance. Use 0.25 for motion blur"
    return FloatProperty(name="Step", description=description, default=1.0, min=0.001, soft_min=0.1, soft_max=4.0)


def _frame_range() -> Any:
    return FloatVectorProperty(
        name="Frames", description="The first and last frame", size=2, default=(1, 250), step=100, precision=0
    )


class Options:
    """`shown` lists the options in view, `folded` the rare ones."""

    shown: tuple[str, ...] = ()
    folded: tuple[str, ...] = ()

    def applies(self, name: str) -> bool:
        return True


class InspectOptions(Options):
    threshold: _threshold()
    folded = ("threshold",)


class _Forceable(Options):
    force: _flag("Force", "Go ahead where a driver, the NLA, a modifier or a lock would otherwise skip a target")


class _Scoped(_Forceable):
    scope: _choice(
        "Scope",
        "Which part of the animation to work on",
        ("ALL", "All Actions", "The whole of every action that the selection has"),
        ("ACTION", "Whole Action", "The whole of the assigned action"),
        ("PREVIEW", "Preview Range", "The assigned action, inside the preview range"),
        ("KEYS", "Selected Keys", "The assigned action, from the first selected rotation key to the last"),
        ("RANGE", "Frame Range", "The assigned action, between two frames"),
    )
    frame_range: _frame_range()

    def applies(self, name: str) -> bool:
        return name != "frame_range" or self.scope == "RANGE"


class FixOptions(_Forceable):
    strategy: _choice(
        "Method",
        "How far to go",
        ("AUTO", "Automatic", "Do the least that works: remove flips, then change the order, then use quaternions"),
        ("FILTER", "Flips Only", "Remove flips, and keep the rotation mode"),
        ("ORDER", "Best Order", "Remove flips, and change to the Euler order that stays furthest from lock"),
        ("QUATERNION", "Quaternion", "Remove flips, and change to quaternions"),
    )
    threshold: _threshold()
    keep_spins: _keep_spins()
    tolerance: _tolerance()
    shown, folded = ("strategy",), ("threshold", "tolerance", "keep_spins", "force")


class RebakeOptions(_Scoped):
    timing: _choice(
        "Timing",
        "The pace along each arc",
        ("KEEP", "Keep Easing", "Keep the easing and the holds"),
        ("LINEAR", "Even Speed", "Turn at constant speed from pose to pose"),
        ("SMOOTH", "Smooth", "Flow through the poses with no sudden change of speed or direction"),
    )
    keys: _choice(
        "Keys",
        "Where keys are added",
        ("ADAPTIVE", "As Needed", "Add a key only where handles cannot follow the arc"),
        ("EVERY_STEP", "Every Step", "Set a key on every step"),
    )
    keep_spins: _keep_spins()
    tolerance: _tolerance()
    step: _step()
    shown, folded = ("timing", "scope", "frame_range"), ("keys", "tolerance", "step", "keep_spins", "force")


class ConvertOptions(_Forceable):
    mode: _choice(
        "To",
        "The rotation mode to convert to, in all actions",
        ("QUATERNION", "Quaternion", "No gimbal lock"),
        ("BEST_EULER", "Best Euler", "For each target, the order that stays furthest from gimbal lock"),
        *((order, f"{order} Euler", f"Euler angles in {order} order") for order in choices.ORDERS),
        ("AXIS_ANGLE", "Axis Angle", "An angle about an axis"),
    )
    tolerance: _tolerance()
    step: _step()
    shown, folded = ("mode",), ("tolerance", "step", "force")


class ReduceOptions(_Scoped):
    tolerance: _tolerance(0.5)
    shared_frames: _flag("Same Frames", "Keep all channels keyed on the same frames: more keys, but easier to edit")
    protect_selected: _flag("Keep Selected", "Keep the selected keys as they are")
    protect_types: EnumProperty(
        name="Keep Types",
        description="Keep the keys of these types as they are",
        items=[(name, name.replace("_", " ").title(), "Keep keys of this type") for name in choices.KEY_TYPES],
        options={"ENUM_FLAG"},
    )
    shown = ("tolerance", "scope", "frame_range")
    folded = ("shared_frames", "protect_selected", "protect_types", "force")


class SmoothOptions(_Scoped):
    sigma: FloatProperty(
        name="Width", description="How many frames are blended, to each side", default=2, min=0.01, max=250, soft_max=10
    )
    remove_pops: _flag(
        "Remove Pops", "Bridge short glitches, where the pose jumps away and back, with the shortest arc"
    )
    longest_glitch: FloatProperty(
        name="Longest", description="The longest glitch to bridge, in frames", default=12, min=1, step=100, precision=0
    )
    shown, folded = ("sigma", "scope", "frame_range"), ("remove_pops", "longest_glitch", "force")

    def applies(self, name: str) -> bool:
        return self.remove_pops if name == "longest_glitch" else super().applies(name)


class AverageOptions(_Forceable):
    apply_to: _choice(
        "Apply To",
        "What is turned to the mean",
        ("SELECTED", "Selected", "Turn all that are selected to their mean"),
        ("ACTIVE", "Active", "Turn the active one to the mean of the others"),
        ("CURSOR", "3D Cursor", "Turn the 3D cursor to the mean"),
        ("EMPTY", "New Empty", "Add an empty at the mean position and orientation"),
        ("NONE", "Nothing", "Only measure the spread"),
    )
    method: _choice(
        "Method",
        "How the mean is found",
        ("KARCHER", "Mean", "The orientation with the least squared angle to all (Karcher mean)"),
        ("MEDIAN", "Median", "The orientation with the least total angle to all, which ignores outliers"),
        ("CHORDAL", "Chordal", "The nearest rotation to the mean of the matrices"),
    )
    influence: FloatProperty(
        name="Influence", description="How much of the way to turn", default=1, min=0, max=1, subtype="FACTOR"
    )
    space: _choice(
        "Space",
        "What the orientations are measured against",
        ("WORLD", "World", "As seen in the scene"),
        ("LOCAL", "Local", "Against each one's parent or rest pose"),
    )
    weights: _choice(
        "Weights",
        "How much each one counts",
        ("EQUAL", "Equal", "All count the same"),
        ("LENGTH", "Bone Length", "Longer bones count more"),
        ("PROPERTY", "Property", "Each counts as much as a custom property of it says"),
    )
    weight_property: StringProperty(name="Name", description="The custom property with the weight", default="weight")
    use_frame_range: _flag("Key a Range", "Key the mean on every frame of a range, with as few keys as it needs")
    frame_range: _frame_range()
    tolerance: _tolerance()
    shown = ("apply_to", "method", "influence")
    folded = ("space", "weights", "weight_property", "use_frame_range", "frame_range", "tolerance", "force")

    def applies(self, name: str) -> bool:
        turns_selection = self.apply_to in ("SELECTED", "ACTIVE")
        return {
            "influence": turns_selection or self.apply_to == "CURSOR",
            "space": self.apply_to not in ("CURSOR", "EMPTY"),
            "weight_property": self.weights == "PROPERTY",
            "use_frame_range": turns_selection,
            "frame_range": turns_selection and self.use_frame_range,
            "tolerance": turns_selection and self.use_frame_range,
            "force": turns_selection,
        }.get(name, True)


def draw_options(layout: Any, options: Any, names: tuple[str, ...]) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    for name in filter(options.applies, names):
        column.prop(options, name)


_GROUPS: dict[str, Any] = {
    tool: type(f"ROTATION_TOOLS_PG_{tool}", (options, bpy.types.PropertyGroup), {})
    for tool, options in {
        "inspect": InspectOptions,
        "fix_gimbal": FixOptions,
        "rebake": RebakeOptions,
        "convert": ConvertOptions,
        "reduce": ReduceOptions,
        "smooth": SmoothOptions,
        "average": AverageOptions,
    }.items()
}


def redraw(_settings: Any = None, _context: Any = None) -> None:
    manager: Any = bpy.context.window_manager
    for window in manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()


class ROTATION_TOOLS_PG_settings(bpy.types.PropertyGroup):
    """Saved in .blend files: names and the positions of enum items must stay as they are."""

    inspect: PointerProperty(type=_GROUPS["inspect"])
    fix_gimbal: PointerProperty(type=_GROUPS["fix_gimbal"])
    rebake: PointerProperty(type=_GROUPS["rebake"])
    convert: PointerProperty(type=_GROUPS["convert"])
    reduce: PointerProperty(type=_GROUPS["reduce"])
    smooth: PointerProperty(type=_GROUPS["smooth"])
    average: PointerProperty(type=_GROUPS["average"])
    show_marks: BoolProperty(
        name="Mark on Timeline",
        description="Mark the locks, flips and pops that Inspect found in the Timeline, Dope Sheet and Graph Editor",
        default=True,
        update=redraw,
        options=set(),
    )
    show_path: BoolProperty(
        name="Preview Path",
        description="In the 3D Viewport, draw the path of the active one's axis as it is now and after Rebake",
        update=redraw,
        options=set(),
    )
    path_axis: EnumProperty(
        name="Axis",
        description="The axis whose path is drawn",
        items=[(axis, axis, f"Follow its own {axis} axis") for axis in "XYZ"],
        default="Y",
        update=redraw,
        options=set(),
    )


CLASSES = (*_GROUPS.values(), ROTATION_TOOLS_PG_settings)


def register() -> None:
    scene_type: Any = bpy.types.Scene
    scene_type.rotation_tools = PointerProperty(type=ROTATION_TOOLS_PG_settings)


def unregister() -> None:
    scene_type: Any = bpy.types.Scene
    del scene_type.rotation_tools
