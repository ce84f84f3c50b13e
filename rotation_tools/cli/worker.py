"""The worker process: the only part of a batch run that opens files in Blender."""

import json
import os
from pathlib import Path
from typing import Any

from .loading import blenders_reason
from .tasks import FileError
from .through_blender import process


def main(order_path: str) -> None:
    """Do the files in an order written by `Pool`, and append a line to its events file for each step."""
    order = json.loads(Path(order_path).read_text(encoding="utf-8"))
    with open(order["events"], "a", encoding="utf-8", buffering=1) as events:

        def tell(**event: Any) -> None:
            events.write(json.dumps(event) + "\n")

        for task in order["tasks"]:
            if os.name == "posix" and os.getppid() == 1 != order["parent"]:
                break  # the command was killed
            tell(started=True)
            try:
                tell(result=process(order["job"], task, lambda warning: tell(warning=warning)))
            except FileError as error:
                tell(result={"error": str(error)})
            except Exception as error:  # noqa: BLE001 - whatever one file does, the others must go on
                tell(result={"error": f"{type(error).__name__}: {blenders_reason(error)}"})
