"""The zip in a Blender executable with a real window."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT, shared


@pytest.fixture
def blender(tmp_path):
    """Runs a command in a folder outside the checkout that holds the zip; nothing else of the project is visible."""
    wrapper = shared("blender-gui").resolve()
    subprocess.run([sys.executable, ROOT / "scripts/build_extension.py", "--output", tmp_path], check=True)
    next(tmp_path.glob("*.zip")).rename(tmp_path / "extension.zip")
    environment = {name: value for name, value in os.environ.items() if name != "OCIO"}  # which bpy may have set
    return lambda *command: subprocess.run(
        [wrapper, *command], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=900, check=False
    )


@pytest.mark.parametrize("session", ["clicks.py", "on_a_character.py", "roll_undo.py"])
def test_a_session_by_mouse_and_keyboard(blender, tmp_path, session):
    for script in ("window_driver.py", "demo_scene.py", "character.py"):
        shutil.copy(ROOT / "scripts" / script, tmp_path)
    for script in ("looking.py", "../rigs.py", session):
        shutil.copy(ROOT / "tests/window" / script, tmp_path)
    flags = ["--factory-startup", "--enable-event-simulate", "-p", "0", "0", "1600", "1000"]
    arguments = [tmp_path / "extension.zip", shared("data").resolve()]
    result = blender("blender", *flags, "--python", session, "--", *arguments)
    console = result.stdout + result.stderr
    assert "SESSION COMPLETE" in console, console
    assert not re.search(r"Traceback|Error|rna_uiItem", console), console


def test_the_command_line_of_the_installed_extension(blender, tmp_path):
    shutil.copy(shared("data/cmu_90_02_cartwheel.bvh"), tmp_path / "take.bvh")
    result = blender(
        "bash",
        "-c",
        """blender -c extension install-file -r user_default -e extension.zip >&2
        blender -c rotation_tools inspect take.bvh --check >&2; echo -n $? > codes
        blender -c rotation_tools fix take.bvh --output clean --json; echo -n $? >> codes
        blender -c rotation_tools inspect clean --check >&2; echo -n $? >> codes
        blender -c rotation_tools fix take.bvh >&2; echo -n $? >> codes""",
    )
    assert (tmp_path / "codes").read_text() == "1002", result.stderr
    assert json.loads(result.stdout)["targets"][0]["mode_after"] == "YZX"
    assert "Traceback" not in result.stderr
