import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import rotation_tools

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "rotation_tools"
MAY_IMPORT = {
    "core": {"core"},
    "tools": {"tools", "core"},
    "scene": {"scene", "tools", "core"},
    "formats": {"formats", "tools", "core"},
    "api": {"api", "scene", "tools", "core"},
    "ui": {"ui", "api", "tools"},
    "exchange": {"exchange", "scene", "formats", "tools", "core"},
    "cli": {"cli", "api", "exchange", "formats", "tools", "__version__"},
}
BLENDER = {"bpy", "mathutils", "gpu", "gpu_extras", "blf", "addon_utils", "io_scene_fbx"}


def imports(path):
    package = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (("outside", alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield "outside", node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1], *(node.module.split(".") if node.module else ())]
            yield from (("inside", [*base, alias.name][0]) for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    allowed = {"inside": MAY_IMPORT[layer], "outside": {"numpy", *sys.stdlib_module_names} - {"threading"}}
    if layer not in ("core", "tools"):
        allowed["outside"] |= BLENDER
    found = [(path.name, *each) for path in (PACKAGE / layer).rglob("*.py") for each in imports(path)]
    assert found
    assert [entry for entry in found if entry[2] not in allowed[entry[1]]] == []


def test_the_package_and_its_tools_import_without_bpy():
    code = "import sys, rotation_tools.tools.catalog, rotation_tools.tools.run; sys.exit('bpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def test_the_wheel_and_the_extension_have_one_version():
    project, manifest = (
        tomllib.loads((ROOT / name).read_text()) for name in ("pyproject.toml", "blender_manifest.toml")
    )
    assert project["project"]["version"] == manifest["version"] == rotation_tools.__version__
