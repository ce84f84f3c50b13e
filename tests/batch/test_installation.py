"""The pip package and the manual's recipes, outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import bpy
import pytest
from support import ROOT, animate, empty, key_count, rig


def run(*command, **options):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_pip_install_with_and_without_bpy(cli, bvh, source):
    project, home = cli.folder / "project", cli.folder / "venv"
    shutil.copytree(ROOT / "rotation_tools", project / "rotation_tools", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, project)
    run(sys.executable, "-m", "venv", home)
    python, command = (home / ("Scripts" if os.name == "nt" else "bin") / name for name in ("python", "rotation-tools"))
    if source == "wheel":
        run(python, "-m", "pip", "wheel", "--no-deps", "-w", cli.folder, project)
        (package,) = cli.folder.glob("*.whl")
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "."],
        ):
            run("git", *step, cwd=project)
        package = f"git+{project.as_uri()}"
    installed = run(python, "-m", "pip", "install", "--no-deps", package)
    assert installed.returncode == 0, installed.stderr
    assert (
        "bpy"
        in run(python, "-c", "import importlib.metadata as m; print(m.requires('rotation-tools'))", cwd=home).stdout
    )

    # This environment's numpy, and later its Blender, stand in for a second download of them.
    packages, installed_packages = next(home.rglob("site-packages")), Path(sysconfig.get_path("purelib"))
    for part in installed_packages.glob("numpy*"):
        (packages / part.name).symlink_to(part)

    take = cli.write("take.bvh", bvh)
    assert run(command, "inspect", take, "--check").returncode == 1
    assert run(command, "fix", take, "-o", "own", "--format", "bvh", "--timeout", 100, cwd=home).returncode == 0
    assert run(command, "inspect", "own", "--check", cwd=home).returncode == 0
    assert "--remove-pops" in run(command, "smooth", "--help").stdout
    without = run(command, "inspect", take, "--as-imported")
    assert (without.returncode, "pip install bpy" in without.stderr) == (2, True)
    (packages / "blender.pth").write_text(str(installed_packages))
    assert run(command, "inspect", take, "--check", "--as-imported", cwd=home).returncode == 1
    assert run(python, "-m", "rotation_tools", "fix", take, "-o", "out", cwd=home).returncode == 0
    assert (home / "out/take.blend").exists()


def recipe(name):
    manual = (ROOT / "docs/scripting.md").read_text(encoding="utf-8")
    return re.search(rf"```python\n(# {name}\n.*?)```", manual, re.DOTALL)[1]


def run_recipe(cli, name, blend, *arguments):
    """As `blender -b FILE --python NAME -- ARGUMENTS`, with the zip installed in a clean profile."""
    script = cli.write(name, recipe(name))
    archive = run(sys.executable, ROOT / "scripts/build_extension.py", "--output", cli.folder).stdout.strip()
    (cli.folder / "profile").mkdir()
    code = f"""
import bpy, os, runpy, sys
bpy.ops.extensions.package_install_files(filepath={archive!r}, repo="user_default", enable_on_install=True)
if {str(blend)!r}:
    bpy.ops.wm.open_mainfile(filepath={str(blend)!r})
sys.argv = ["blender", "--", *{list(map(str, arguments))!r}]
try:
    runpy.run_path({str(script)!r})
except SystemExit as stop:
    sys.stdout.flush()
    os._exit(stop.code or 0)
sys.stdout.flush()
os._exit(0)
"""
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(cli.folder / "profile")}
    result = run(sys.executable, "-c", code, cwd=cli.folder, env=environment, timeout=300)
    assert "Traceback" not in result.stderr
    return result


def test_the_recipe_that_cleans_a_take(cli, bvh):
    assert run_recipe(cli, "clean_take.py", "", cli.write("take.bvh", bvh), cli.folder / "take.blend").returncode == 0
    bpy.ops.wm.open_mainfile(filepath=str(cli.folder / "take.blend"))
    hips = bpy.data.objects["take"].pose.bones["Hips"]
    assert hips.rotation_mode != "ZYX"
    assert key_count(hips) < 30


def test_the_recipe_that_converts_a_rig(cli):
    animate(rig().pose.bones[0], {1: (0, 0, 0), 9: (10, 20, 30)})
    bpy.ops.wm.save_as_mainfile(filepath=str(cli.folder / "hero.blend"))
    assert run_recipe(cli, "to_quaternions.py", cli.folder / "hero.blend").returncode == 0
    bpy.ops.wm.open_mainfile(filepath=str(cli.folder / "hero.blend"))
    assert bpy.data.objects["Rig"].pose.bones[0].rotation_mode == "QUATERNION"


def test_the_recipe_that_rejects_a_shot(cli):
    animate(empty(), {1: (0, 0, 170), 9: (0, 0, -170)})
    bpy.ops.wm.save_as_mainfile(filepath=str(cli.folder / "shot.blend"))
    result = run_recipe(cli, "check_shot.py", cli.folder / "shot.blend")
    assert (result.returncode, "Empty: flip at 1–9" in result.stdout) == (1, True)
