"""Average in the interface: what is turned, how the selection is weighted, and carrying that out."""

from typing import Any

from bpy.props import StringProperty

from .. import api
from ..tools.average import Average
from ..tools.options import Choice, Flag
from . import selection, session
from .properties import is_given, options_class, property_for

_DESTINATIONS = {
    "SELECTED": ("Selected", "Turn all that are selected to their mean"),
    "ACTIVE": ("Active", "Turn the active one to the mean of the others"),
    "CURSOR": ("3D Cursor", "Turn the 3D cursor to the mean"),
    "EMPTY": ("New Empty", "Add an empty at the mean position and orientation"),
    "NONE": ("Nothing", "Only measure the spread"),
}
_WEIGHTS = {
    "EQUAL": ("Equal", "All count the same"),
    "LENGTH": ("Bone Length", "Longer bones count more"),
    "PROPERTY": ("Property", "Each counts as much as a custom property of it says"),
}
_Declared: Any = options_class(Average, scoped=False)


class AverageOptions(_Declared):
    apply_to: property_for(Choice("Apply To", "What is turned to the mean", _DESTINATIONS), "SELECTED")
    weights: property_for(Choice("Weights", "How much each one counts", _WEIGHTS), "EQUAL")
    weight_property: StringProperty(name="Name", description="The custom property with the weight", default="weight")
    use_frame_range: property_for(
        Flag("Key a Range", "Key the mean on every frame of a range, with as few keys as it needs"), False
    )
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


def run(operator: Any, context: Any) -> session.Outcome:
    sources = destinations = selection.selected(context)
    if operator.apply_to == "ACTIVE":
        destinations = [selection.active(context)]
        sources = [each for each in sources if each != destinations[0]]
        if destinations[0] is None or not sources:
            raise ValueError("Select the ones to average first, and the one to turn last")
    space = operator.space if operator.applies("space") else "WORLD"
    arguments = {"method": operator.method, "weights": _weights(operator, sources), "space": space}
    mean = api.average(sources, **arguments)
    outcome = session.Outcome(operator.tool, mean.summary(), notes=mean.warnings)
    if operator.apply_to == "CURSOR":
        api.turn_cursor(mean, operator.influence)
    elif operator.apply_to == "EMPTY":
        api.add_empty(mean)
    elif operator.apply_to != "NONE":
        if is_given(operator, "frame_range") and not is_given(operator, "use_frame_range"):
            operator.use_frame_range = True
        arguments |= {"influence": operator.influence, "tolerance": operator.tolerance, "force": operator.force}
        frame_range = tuple(operator.frame_range) if operator.use_frame_range else None
        outcome = session.outcome_of(
            operator.tool, api.apply_average(sources, destinations, frame_range=frame_range, **arguments)
        )
        outcome.sentence = f"{mean.summary()}. {outcome.sentence}"
    return outcome


def _weights(operator: Any, sources: list[Any]) -> list[float] | None:
    if operator.weights == "PROPERTY":
        return api.weights_from_property(sources, operator.weight_property)
    return api.weights_by_length(sources) if operator.weights == "LENGTH" else None
