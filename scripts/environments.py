"""Virtual environments for the other scripts, made on first use under .venvs. Needs only Python and pip.

Run by itself, it sets up the official glTF validator for the tests, which needs npm, and prints where that is.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_TESTS = ("pytest", "hypothesis", "scipy>=1.14")
# Each bpy wheel is built for one version of Python.
ENVIRONMENTS = {
    "4.2": ("3.11", "bpy==4.2.*", "numpy<2", *_TESTS),
    "4.5": ("3.11", "bpy==4.5.*", "numpy<2", *_TESTS),
    "5.2": ("3.13", "bpy==5.2.*", *_TESTS),
    "5.3": ("3.13", "bpy==5.3.*", *_TESTS),
    "core-numpy1": ("3.11", "numpy==1.26.*", *_TESTS),
    "core-numpy2": ("3.13", "numpy>=2", *_TESTS),
    "lint": ("3.11", "ruff==0.17.8", "mypy==2.5.0", "numpy==2.4.*", "fake-bpy-module==20261026"),
}
_GLTF_VALIDATOR = "gltf-validator@2.0.0-dev.3.10"


def default_blender() -> str:
    """The newest Blender that this Python can run, or failing that the newest of all."""
    return "4.5" if sys.version_info[:2] == (3, 11) else "5.3"


def python_of(name: str) -> Path:
    """The interpreter of an environment, with its packages installed."""
    version, *packages = ENVIRONMENTS[name]
    return _prepared(ROOT / ".venvs" / name, version, packages)


def _prepared(folder: Path, version: str | None, packages: list[str]) -> Path:
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed.txt"
    if not stamp.exists() or stamp.read_text() != " ".join(packages):
        print(f"Setting up {folder.relative_to(ROOT)}: {' '.join(packages)}", file=sys.stderr, flush=True)
        if not python.exists():
            subprocess.run([_interpreter(version) if version else sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        stamp.write_text(" ".join(packages))
    return python


def _interpreter(version: str) -> str:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    candidates = [[sys.executable], [f"python{version}"], ["py", f"-{version}"]]
    candidates += [[str(path)] for path in sorted(pyenv.glob(f"{version}.*/bin/python"))]
    for command in (candidate for candidate in candidates if shutil.which(candidate[0])):
        code = "import sys; print('%d.%d' % sys.version_info[:2]); print(sys.executable)"
        answer = subprocess.run([*command, "-c", code], capture_output=True, text=True, check=False).stdout.splitlines()
        if answer[:1] == [version]:
            return answer[1]
    uv = [str(_prepared(ROOT / ".venvs" / "uv", None, ["uv"])), "-m", "uv", "python"]
    if subprocess.run([*uv, "install", version], check=False).returncode:
        sys.exit(f"Blender's Python module needs Python {version}, which could not be fetched. Install it, and retry.")
    return subprocess.run([*uv, "find", version], capture_output=True, text=True, check=True).stdout.strip()


def rerun_with_blender(name: str | None = None) -> None:
    """Return if this Python has bpy; otherwise run the calling script in an environment that has, and exit."""
    if importlib.util.find_spec("bpy") is None:
        sys.exit(subprocess.run([python_of(name or default_blender()), *sys.argv], check=False).returncode)
    sys.path.insert(0, str(ROOT))


def gltf_validator() -> Path:
    """The folder of the Node.js package."""
    folder = ROOT / ".venvs" / _GLTF_VALIDATOR
    if not folder.exists():
        npm = shutil.which("npm") or sys.exit("The glTF validator needs Node.js and npm. Install them, and retry.")
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as staging:
            flags = ["--no-package-lock", "--no-save", "--no-audit", "--no-fund", "--ignore-scripts"]
            subprocess.run(
                [npm, "install", *flags, "--prefix", staging, _GLTF_VALIDATOR], stdout=sys.stderr, check=True
            )
            with suppress(OSError):  # a test run beside this one was first
                Path(staging, "node_modules", "gltf-validator").rename(folder)
    return folder


if __name__ == "__main__":
    print(gltf_validator())
