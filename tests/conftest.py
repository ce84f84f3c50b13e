import atexit
import importlib.util
import os
import sys

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

collect_ignore = [] if importlib.util.find_spec("bpy") else ["blender", "batch", "window"]


def pytest_sessionfinish(exitstatus):
    """Blender as a module can crash or hang after Python has shut down, if any add-on has left it a callback."""
    if "bpy" in sys.modules:
        atexit.register(_leave, int(exitstatus))


def _leave(status):
    sys.stdout.flush()
    os._exit(status)
