import atexit
import importlib.util
import os
import sys

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

collect_ignore = [] if importlib.util.find_spec("bpy") else ["blender", "batch", "window"]


def pytest_sessionfinish(exitstatus):
    """Blender 4.2 as a module crashes after Python has shut down, once it has seen a property with a callback."""
    bpy = sys.modules.get("bpy")
    if bpy is not None and bpy.app.version < (4, 3):
        atexit.register(_leave, int(exitstatus))


def _leave(status):
    sys.stdout.flush()
    os._exit(status)
