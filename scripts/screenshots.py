"""Take the manual's screenshots into docs/images.

It needs `blender`, ImageMagick and an X screen of 1600 × 1000. Arguments are a command to run Blender under:

    python scripts/screenshots.py xvfb-run -a -s "-screen 0 1600x1000x24"
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

SCRIPTS = Path(__file__).resolve().parent
IMAGES = SCRIPTS.parent / "docs" / "images"


def launch(wrapper: list[str]) -> None:
    from build_extension import build

    archive = build(SCRIPTS.parent / "dist")
    flags = ["--factory-startup", "--enable-event-simulate", "-p", "0", "0", "1600", "1000"]
    with tempfile.TemporaryDirectory() as profile:
        command = [*wrapper, "blender", *flags, "--python", str(SCRIPTS / "screenshots.py"), "--", str(archive)]
        subprocess.run(command, cwd=SCRIPTS.parent, env=os.environ | {"BLENDER_USER_RESOURCES": profile}, check=True)


if __name__ == "__main__":
    if "bpy" in sys.modules:
        sys.path.insert(0, str(SCRIPTS))
        import screenshot_tour
        import window_driver

        tour: Any = screenshot_tour.tour(sys.argv[-1], IMAGES)
        window_driver.run(tour)
    else:
        launch(sys.argv[1:])
