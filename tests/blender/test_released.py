"""What a release offered stays. `released/` lists it, as `surface.surface()` gave it on that release."""

import inspect
import json
from pathlib import Path

import pytest
from surface import surface

from rotation_tools import api
from rotation_tools.tools.catalog import TOOLS
from rotation_tools.tools.options import declared

RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))
# Where a panel starts is no promise: only a scope that the user chose is saved, and that stays.
NEW_STARTS = {f"/settings/{tool}/scope/default: was ALL, is ACTION" for tool in ("rebake", "reduce", "smooth")}


def lost(released, present, path=""):
    if not isinstance(released, dict):
        return [] if present == released else [f"{path}: was {released}, is {present}"]
    if not isinstance(present, dict):
        return [f"{path} is gone"]
    return [each for key, value in released.items() for each in lost(value, present.get(key), f"{path}/{key}")]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_dropped_or_changed(addon, release):
    assert set(lost(json.loads(release.read_text()), json.loads(json.dumps(surface())))) <= NEW_STARTS


@pytest.mark.parametrize("tool", TOOLS, ids=lambda tool: tool.name)
def test_each_function_takes_its_tools_options_with_their_defaults(tool):
    function = api.apply_average if tool.name == "average" else getattr(api, tool.name)
    parameters = inspect.signature(function).parameters
    for name, option in declared(tool).items():
        required = getattr(option, "required", False)
        assert parameters[name].default == (inspect.Parameter.empty if required else getattr(tool, name))
