"""All that programs and saved files can depend on, as plain data. It reads any release the same way."""

import contextlib
import dataclasses
import inspect
import io
import re

import bpy

from rotation_tools import api, cli, core


def _plain(value):
    if isinstance(value, float):
        return round(value, 6)
    return [_plain(each) for each in value] if isinstance(value, tuple | list | set) else value


def _arguments(function):
    """Each argument's position, or None if it is given by name only, and its default."""
    return {
        name: [None if each.kind == each.KEYWORD_ONLY else index]
        + [_plain(each.default)] * isinstance(each.default, str | float | int | tuple | None)
        for index, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def _names(module):
    found = {}
    for name in module.__all__:
        thing = getattr(module, name)
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        found[name] = {} if is_error else _arguments(thing)
        if dataclasses.is_dataclass(thing):
            found[name] |= {f".{member}": True for member in dir(thing) if member[0] != "_"}
    return found


def _properties(struct):
    found = {}
    for each in struct.properties:
        if each.type == "POINTER" and each.identifier != "rna_type":
            found[each.identifier] = _properties(each.fixed_type)
        elif each.type == "ENUM":
            items = {item.identifier: item.value for item in each.enum_items}
            found[each.identifier] = items if each.is_enum_flag else {"default": each.default, **items}
        elif each.type != "POINTER":
            default = each.default_array[:] if getattr(each, "array_length", 0) else each.default
            found[each.identifier] = [each.type, _plain(default)]
    return found


def _help(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        cli.main([*command, "--help"])
    return text.getvalue()


def _subcommands():
    return re.findall(r"^    ([a-z][a-z-]+)", _help(), re.MULTILINE)


def _flags(command):
    text = _help(command)
    usage = text.partition("\n\n")[0]
    words = re.findall(r"(?<![\w-])--?[a-z][\w-]*", text)
    words += [word for group in re.findall(r"\{(.*?)\}", usage) for word in group.split(",")]
    return dict.fromkeys(sorted(words), True)


def surface():
    """Call it with the add-on registered."""
    report = api.inspect([_flipped()]).to_dict()
    target = report["targets"][0]
    documents = {"report": report, "target": target, "action": target["actions"][0], "finding": target["findings"][0]}
    documents["average"] = api.average(bpy.data.objects).to_dict()
    operators = bpy.ops.rotation_tools
    return {
        "api": _names(api),
        "core": _names(core),
        "operators": {name: _properties(getattr(operators, name).get_rna_type()) for name in dir(operators)},
        "settings": _properties(bpy.context.scene.rotation_tools.bl_rna),
        "flags": {name: _flags(name) for name in _subcommands()},
        "json": {name: {key: type(value).__name__ for key, value in each.items()} for name, each in documents.items()},
    }


def _flipped():
    thing = bpy.data.objects.new("Thing", None)
    bpy.context.scene.collection.objects.link(thing)
    for frame, angle in ((1, 3.0), (9, -3.0)):
        thing.rotation_euler.z = angle
        thing.keyframe_insert("rotation_euler", frame=frame)
    return thing
