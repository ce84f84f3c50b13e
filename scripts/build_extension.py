"""Write the extension's zip. Needs only Python."""

import argparse
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def build(folder: Path) -> Path:
    manifest = ROOT / "blender_manifest.toml"
    about = tomllib.loads(manifest.read_text(encoding="utf-8"))
    package = ROOT / about["id"]
    files = {path.relative_to(package).as_posix(): path for path in sorted(package.rglob("*.py"))}
    files |= {manifest.name: manifest, "LICENSE": ROOT / "LICENSE"}
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{about['id']}-{about['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for name, path in files.items():
            entry = zipfile.ZipInfo(name)  # with a fixed date, so that the same source gives the same zip
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "dist", metavar="DIR")
    print(build(parser.parse_args().output))
