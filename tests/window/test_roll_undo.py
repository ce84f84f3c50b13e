import os
import re
import shutil
import subprocess
import sys

from support import ROOT, shared


def test_new_rolls_and_their_curves_are_one_undo_step(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/build_extension.py", "--output", tmp_path], check=True)
    for script in ("scripts/window_driver.py", "tests/rigs.py", "tests/window/roll_undo.py"):
        shutil.copy(ROOT / script, tmp_path)
    command = [shared("blender-gui"), "blender", "--factory-startup", "--enable-event-simulate"]
    command += ["-p", "0", "0", "1600", "1000", "--python", "roll_undo.py", "--", next(tmp_path.glob("*.zip"))]
    own = {name: value for name, value in os.environ.items() if name != "OCIO"}  # which importing bpy may have set
    result = subprocess.run(command, cwd=tmp_path, env=own, capture_output=True, text=True, timeout=900, check=False)
    console = result.stdout + result.stderr
    assert "SESSION COMPLETE" in console, console
    assert not re.search(r"Traceback|Error|rna_uiItem", console), console
