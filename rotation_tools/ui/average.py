"""Average in the interface: what is turned, how the selection is weighted, and carrying that out."""

from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from .. import api
from ..tools.average import Average
from ..tools.options import Choice, Flag, declared
from ..tools.report import counted
from . import edit_mode_undo, selection, session
from .properties import is_given, options_class, property_for
from .text import paragraph

_DESTINATIONS = {
    "SELECTED": ("Selected", "Turn all that are selected to their mean"),
    "ACTIVE": ("Active", "Turn the active one to the mean of the others"),
    "CURSOR": ("3D Cursor", "Turn the 3D cursor to the mean"),
    "EMPTY": ("New Empty", "Add an empty at the mean position and orientation"),
    "NONE": ("Nothing", "Only measure the spread"),
    "EVEN_OUT": ("Even Out", "Keep the rolls of each chain's ends, and spread the twist between them by length"),
}
_WEIGHTS = {
    "EQUAL": ("Equal", "All count the same"),
    "LENGTH": ("Bone Length", "Longer bones count more"),
    "PROPERTY": ("Property", "Each counts as much as a custom property of it says"),
}
_PART: Any = declared(Average)["part"]
_Declared: Any = options_class(Average, scoped=False)


def _is_editing() -> bool:
    return bpy.context.mode == "EDIT_ARMATURE"


class AverageOptions(_Declared):
    apply_to: property_for(Choice("Apply To", "What is turned to the mean", _DESTINATIONS), "SELECTED")
    weights: property_for(Choice("Weights", "How much each one counts", _WEIGHTS), "EQUAL")
    weight_property: StringProperty(name="Name", description="The custom property with the weight", default="weight")
    use_frame_range: property_for(
        Flag("Key a Range", "Key the mean on every frame of a range, with as few keys as it needs"), False
    )
    shown = ("apply_to", "part", "axis", "method", "influence")
    folded = ("space", "weights", "weight_property", "use_frame_range", "frame_range", "tolerance", "force")

    def applies(self, name: str) -> bool:
        evens_out = self.apply_to == "EVEN_OUT"
        turns_selection = evens_out or self.apply_to in ("SELECTED", "ACTIVE")
        marks_the_mean = self.apply_to in ("CURSOR", "EMPTY")
        can_key = turns_selection and not _is_editing()
        return {
            "part": not (evens_out or marks_the_mean),
            "axis": self.chosen_part() != "ALL" and not _is_editing(),
            "method": not evens_out,
            "influence": turns_selection or self.apply_to == "CURSOR",
            "space": not marks_the_mean,
            "weights": not evens_out,
            "weight_property": self.weights == "PROPERTY" and not evens_out,
            "use_frame_range": can_key,
            "frame_range": can_key and self.use_frame_range,
            "tolerance": (can_key and self.use_frame_range) or self.rolls_edit_bones(),
            "force": turns_selection,
        }.get(name, True)

    def chosen_part(self) -> str:
        return {"EVEN_OUT": "ROLL", "CURSOR": "ALL", "EMPTY": "ALL"}.get(self.apply_to, str(self.part))

    def rolls_edit_bones(self) -> bool:
        return _is_editing() and self.chosen_part() == "ROLL" and self.apply_to != "NONE"


def _stored_part() -> str:
    return "edit_part" if _is_editing() else "posed_part"


class PanelOptions(AverageOptions):
    """The panel keeps one Part for Edit Mode, where it starts on Roll, and one for the other modes."""

    edit_part: property_for(_PART, "ROLL")
    posed_part: property_for(_PART, Average.part)
    part: EnumProperty(
        **property_for(_PART, Average.part).keywords,
        get=lambda self: list(_PART.items).index(getattr(self, _stored_part())),
        set=lambda self, index: setattr(self, _stored_part(), list(_PART.items)[index]),
    )


def button_text(settings: Any) -> str:
    return "Even Out" if settings.apply_to == "EVEN_OUT" else "Average"


def moved_joints(context: Any, settings: Any) -> int:
    """Aiming an edit bone moves its tail, and with it the head of every bone that is connected there."""
    if not _is_editing() or settings.chosen_part() == "ROLL" or settings.apply_to not in ("SELECTED", "ACTIVE"):
        return 0
    turned = set(selection.selected(context) if settings.apply_to == "SELECTED" else [selection.active(context)])
    bones = (bone for rig in context.objects_in_mode_unique_data for bone in rig.data.edit_bones)
    return len({bone.parent for bone in bones if bone.use_connect} & (turned - {None}))


def draw_warning(layout: Any, context: Any, settings: Any) -> None:
    if count := moved_joints(context, settings):
        text = f"This moves {counted(count, 'connected joint')}. Set Part to Roll to move none."
        paragraph(layout, context, text, "ERROR")


def invoke(operator: Any, context: Any) -> None:
    """Before a run that the user starts. From a menu it takes the panel's Part, and not the last one used."""
    if not is_given(operator, "part"):
        operator.part = context.scene.rotation_tools.average.part
    if operator.rolls_edit_bones():
        edit_mode_undo.save_other_changes(context)


def run(operator: Any, context: Any) -> session.Outcome:
    if not is_given(operator, "part"):
        operator.part = Average.part  # Blender would hand a script the one that was last used
    axis = operator.axis if operator.applies("axis") else Average.axis
    common: dict[str, Any] = {"axis": axis, "space": operator.space if operator.applies("space") else "WORLD"}
    if operator.apply_to == "EVEN_OUT":
        chain = sorted(selection.selected(context), key=lambda each: each.name)
        outcome = session.outcome_of(operator.tool, api.even_out(chain, **common, **_turning(operator)))
    else:
        outcome = _average(operator, context, common)
    if operator.rolls_edit_bones():
        edit_mode_undo.include_whole_file(context)
    return outcome


def _average(operator: Any, context: Any, common: dict[str, Any]) -> session.Outcome:
    sources = destinations = selection.selected(context)
    if operator.apply_to == "ACTIVE":
        destinations = [selection.active(context)]
        sources = [each for each in sources if each != destinations[0]]
        if destinations[0] is None or not sources:
            raise ValueError("Select the ones to average first, and the one to turn last")
    arguments = {"method": operator.method, "weights": _weights(operator, sources), "part": operator.chosen_part()}
    mean = api.average(sources, **arguments, **common)
    outcome = session.Outcome(operator.tool, mean.summary(), notes=mean.warnings)
    if operator.apply_to == "CURSOR":
        api.turn_cursor(mean, operator.influence)
    elif operator.apply_to == "EMPTY":
        api.add_empty(mean)
    elif operator.apply_to != "NONE":
        report = api.apply_average(sources, destinations, **arguments, **common, **_turning(operator))
        outcome = session.outcome_of(operator.tool, report)
        outcome.sentence = f"{mean.summary()}. {outcome.sentence}"
    return outcome


def _turning(operator: Any) -> dict[str, Any]:
    """The arguments that say how the destinations are turned."""
    asks_for_range = is_given(operator, "frame_range") and not is_given(operator, "use_frame_range")
    operator.use_frame_range |= asks_for_range
    keys = operator.use_frame_range and (asks_for_range or operator.applies("use_frame_range"))
    frame_range = tuple(operator.frame_range) if keys else None
    return {name: getattr(operator, name) for name in ("influence", "tolerance", "force")} | {
        "frame_range": frame_range
    }


def _weights(operator: Any, sources: list[Any]) -> list[float] | None:
    if operator.weights == "PROPERTY":
        return api.weights_from_property(sources, operator.weight_property)
    return api.weights_by_length(sources) if operator.weights == "LENGTH" else None
