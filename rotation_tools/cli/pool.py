"""Worker processes. They talk through files, which needs no threads and keeps Blender's chatter off stdout."""

import importlib.util
import json
import math
import os
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# A worker is replaced after this many files, which gives back whatever memory Blender holds on to.
FILES_PER_WORKER = 10
_POLL_SECONDS = 0.02

# Loads this package by its path, which works for an extension and a wheel alike, whatever the user's preferences.
# It leaves by os._exit, as Blender as a module can crash or hang while shutting down.
_BOOTSTRAP = """
import importlib, importlib.util, os, sys
spec = importlib.util.spec_from_file_location("rotation_tools", os.environ["ROTATION_TOOLS_PACKAGE"])
sys.modules[spec.name] = package = importlib.util.module_from_spec(spec)
spec.loader.exec_module(package)
importlib.import_module("rotation_tools.cli.worker").main(os.environ["ROTATION_TOOLS_ORDER"])
os._exit(0)
"""


# Each bpy wheel is built for one version of Python.
_WHEELS = {(3, 11): "4.2 to 5.0", (3, 13): "5.1 to 5.3"}


def how_to_get_blender() -> str:
    python = sys.version_info[:2]
    extension = "install the extension's zip in Blender and run `blender -c rotation_tools`"
    if python in _WHEELS:
        return f"Either run `pip install bpy`, which has Blender {_WHEELS[python]} for this Python, or {extension}"
    others = " or ".join(f"{major}.{minor}" for major, minor in _WHEELS)
    return (
        f"Blender has no module for Python {python[0]}.{python[1]}. Either {extension}, or install this package with "
        f"its extra [bpy] under Python {others}"
    )


def _blender_program() -> str | None:
    """The program that this runs in, unless that is Python."""
    blender = getattr(getattr(sys.modules.get("bpy"), "app", None), "binary_path", "")
    return blender if blender and Path(blender) != Path(sys.executable) else None


def has_blender() -> bool:
    return _blender_program() is not None or importlib.util.find_spec("bpy") is not None


def _worker_command() -> list[str]:
    if blender := _blender_program():
        flags = ["--background", "--factory-startup", "--disable-autoexec", "--python-exit-code", "1"]
        return [blender, *flags, "--python-expr", _BOOTSTRAP]
    return [sys.executable, "-P", "-B", "-c", _BOOTSTRAP]


@dataclass(eq=False)
class _Worker:
    process: subprocess.Popen[bytes]
    pending: deque[int]
    events: Path
    log: Path
    offset: int = 0
    has_started: bool = False
    since: float = field(default_factory=time.monotonic)

    def new_events(self) -> list[dict[str, Any]]:
        with self.events.open("rb") as stream:
            stream.seek(self.offset)
            whole_lines = stream.read().rpartition(b"\n")[0]
        self.offset += len(whole_lines) + bool(whole_lines)
        return [json.loads(line) for line in whole_lines.splitlines()]

    def cause_of_death(self) -> str:
        code = self.process.returncode
        how = (signal.strsignal(-code) or f"signal {-code}") if code < 0 else f"exit code {code}"
        if self.has_started:
            return f"Blender crashed on it ({how})"
        lines = self.log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
        return f"Blender did not start ({how}): {(lines or ['no output'])[-1]}"


@dataclass(eq=False)
class Pool:
    job: dict[str, Any]
    folder: Path
    size: int
    timeout: float | None

    def run(self, tasks: Mapping[int, dict[str, Any]]) -> Generator[tuple[int, dict[str, Any]], None, None]:
        """Yield each task's index with its events: any warnings, then exactly one result."""
        queue = deque(tasks)
        workers: list[_Worker] = []
        try:
            while queue or workers:
                while queue and len(workers) < self.size:
                    share = min(FILES_PER_WORKER, math.ceil(len(queue) / (2 * self.size - 1)))
                    workers.append(self._start(deque(queue.popleft() for _ in range(share)), tasks))
                time.sleep(_POLL_SECONDS)
                for worker in list(workers):
                    yield from self._attend(worker, workers, queue)
        finally:
            for worker in workers:
                worker.process.kill()
                worker.process.wait()

    def _attend(
        self, worker: _Worker, workers: list[_Worker], queue: deque[int]
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        ended = worker.process.poll() is not None
        for event in worker.new_events():
            if "started" in event:
                worker.has_started, worker.since = True, time.monotonic()
            else:
                yield worker.pending.popleft() if "result" in event else worker.pending[0], event
        overdue = self.timeout is not None and time.monotonic() - worker.since > self.timeout
        if not (ended or overdue):
            return
        worker.process.kill()
        worker.process.wait()
        workers.remove(worker)
        if worker.pending:
            cause = worker.cause_of_death() if ended else f"gave up after {self.timeout:g} seconds"
            yield worker.pending.popleft(), {"result": {"error": cause}}
            queue.extendleft(reversed(worker.pending))

    def _start(self, indices: deque[int], tasks: Mapping[int, dict[str, Any]]) -> _Worker:
        order, events, log = (self.folder / f"{indices[0]}.{kind}" for kind in ("json", "events", "log"))
        events.write_bytes(b"")
        content = {"job": self.job, "tasks": [tasks[i] for i in indices], "events": str(events), "parent": os.getpid()}
        order.write_text(json.dumps(content), encoding="utf-8")
        environment = os.environ | {
            "ROTATION_TOOLS_PACKAGE": str(Path(__file__).parents[1] / "__init__.py"),
            "ROTATION_TOOLS_ORDER": str(order),
            "PYTHONUTF8": "1",
            # Blender's own temporary files and crash logs then go when the run's folder does.
            **dict.fromkeys(("TMPDIR", "TEMP"), str(self.folder)),
        }
        with log.open("wb") as output:
            process = subprocess.Popen(
                _worker_command(), stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment
            )
        return _Worker(process, indices, events, log)
