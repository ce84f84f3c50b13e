"""Take the manual's screenshots into docs/images.

It needs `blender`, ImageMagick and an X screen of 1600 × 1000. Further arguments are a command to run Blender under:

    python scripts/screenshots.py xvfb-run -a -s "-screen 0 1600x1000x24"
"""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SCRIPTS = Path(__file__).resolve().parent
IMAGES = SCRIPTS.parent / "docs" / "images"
TOURS = sorted({path.stem for path in (SCRIPTS / "tours").glob("*.py")} - {"__init__", "camera"})


def launch() -> None:
    from build_extension import build

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TOURS, action="append")
    parser.add_argument("--data", type=Path, default=SCRIPTS.parents[1] / "shared/data")
    parser.add_argument("wrapper", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    archive = build(SCRIPTS.parent / "dist")
    flags = ["--factory-startup", "--enable-event-simulate", "-p", "0", "0", "1600", "1000"]
    for name in given.only or TOURS:
        with tempfile.TemporaryDirectory() as profile:
            command = [*given.wrapper, "blender", *flags, "--python", __file__, "--", archive, name, given.data]
            environment = os.environ | {"BLENDER_USER_RESOURCES": profile}
            subprocess.run(command, cwd=SCRIPTS.parent, env=environment, check=True)


def visit(archive: str, name: str, data: str) -> Iterator[None]:
    import bpy
    from window_driver import area_of, click, inside

    operators: Any = bpy.ops
    with inside(area_of("VIEW_3D")):
        operators.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    yield from click(400, 500)  # closes the splash screen
    yield from importlib.import_module(f"tours.{name}").tour(IMAGES, Path(data))


if __name__ == "__main__":
    if "bpy" in sys.modules:
        sys.path.insert(0, str(SCRIPTS))
        import window_driver

        window_driver.run(visit(*sys.argv[-3:]))
    else:
        launch()
