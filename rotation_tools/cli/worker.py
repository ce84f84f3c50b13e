"""Do one file by its route, here or in a worker process."""

import json
import os
import signal
import sys
from pathlib import Path
from typing import Any

from ..formats import FileError, Warn

_PR_SET_PDEATHSIG = 1
_WATCH_SECONDS = 0.25


def main(order_path: str) -> None:
    """Do the files in an order written by `Pool`, and append a line to its events file for each step."""
    order = json.loads(Path(order_path).read_text(encoding="utf-8"))
    if os.name == "posix":
        _end_with(order["parent"])
    with open(order["events"], "a", encoding="utf-8", buffering=1) as events:

        def tell(**event: Any) -> None:
            events.write(json.dumps(event) + "\n")

        if not all(task["as_it_is"] for task in order["tasks"]):
            import bpy  # noqa: F401 - a Blender that does not start is not the first file's fault
        for task in order["tasks"]:
            tell(started=True)
            tell(result=outcome(order["job"], task, lambda warning: tell(warning=warning)))


def outcome(job: dict[str, Any], task: dict[str, Any], warn: Warn) -> dict[str, Any]:
    """The fields of the file's result."""
    try:
        if task["as_it_is"]:
            from .as_it_is import process
        else:
            from .through_blender import process
        return process(job, task, warn)
    except FileError as error:
        return {"error": str(error)}
    except Exception as error:  # noqa: BLE001 - whatever one file does, the others must go on
        lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
        return {"error": ": ".join([type(error).__name__, *lines[-1:]])}


def _end_with(parent: int) -> None:
    """End this process when the command ends, even if that is killed outright."""

    def check(*_signal: object) -> None:
        if os.getppid() != parent:
            os._exit(1)

    if sys.platform == "linux":  # the kernel can do it, also in the middle of one of Blender's long calls
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    else:
        signal.signal(signal.SIGALRM, check)
        signal.siginterrupt(signal.SIGALRM, False)
        signal.setitimer(signal.ITIMER_REAL, _WATCH_SECONDS, _WATCH_SECONDS)
    check()
