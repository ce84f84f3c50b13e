import json
import os
import subprocess
import sys

import pytest
from support import ROOT, clear

HIERARCHY = """HIERARCHY
ROOT Hips
{
  OFFSET 0 0 0
  CHANNELS 6 Xposition Yposition Zposition Zrotation Yrotation Xrotation
  JOINT Épaule
  {
    OFFSET 0 1 0
    CHANNELS 3 Zrotation Yrotation Xrotation
    End Site
    {
      OFFSET 0 1 0
    }
  }
}
"""


@pytest.fixture
def bvh():
    """40 frames at 30 a second, whose Hips pass through lock."""
    rows = [f"0 {frame / 10} 0 {frame - 22} {60 + 1.5 * frame} {5 - frame / 4} {frame} 5 0" for frame in range(40)]
    return HIERARCHY + "MOTION\nFrames: 40\nFrame Time: 0.0333333\n" + "\n".join(rows) + "\n"


class Command:
    """The command line, in a folder outside the checkout."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments):
        command = [sys.executable, "-m", "rotation_tools", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
        return subprocess.Popen(
            command, cwd=self.folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
        )

    def __call__(self, *arguments):
        return self.finish(self.start(*arguments))

    def finish(self, process):
        self.stdout, self.stderr = process.communicate(timeout=600)
        assert "Traceback" not in self.stdout + self.stderr
        return process.returncode

    @property
    def json(self):
        return json.loads(self.stdout)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def files(self, folder="."):
        root = self.folder / folder
        return sorted(path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file())


@pytest.fixture
def cli(tmp_path):
    clear()
    return Command(tmp_path)
