"""Builds the download for Windows: `python windows/build.py`. Run it on Windows, with a 64-bit Python 3.12."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
NAME = "Aodix Rescue"
LARGEST_ZIP = 80_000_000


def install(target: Path, *what: str | Path) -> None:
    options = [
        "--quiet",
        "--disable-pip-version-check",
        "--no-deps",
        "--no-compile",
        "--only-binary",
        ":all:",
    ]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, "--target", target, *what], check=True)


def install_aodix(work: Path, packages: Path) -> None:
    """From a copy, since building leaves files beside the source."""
    source = work / "source"
    for folder in ("aodix", "schemas"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", "*.so", "*.pyd")
        )
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    install(packages, "--upgrade", source)


def freeze(work: Path, packages: Path, tools: Path) -> Path:
    """Gives the folder of the programs. With -S, nothing that this Python has installed gets in."""
    environment = os.environ | {
        "PYTHONPATH": f"{packages}{os.pathsep}{tools}",
        "AODIX_PACKAGES": str(packages),
    }
    command = [sys.executable, "-S", "-m", "PyInstaller", "--log-level", "WARN", str(HERE / "aodix.spec")]
    subprocess.run(command, cwd=work, env=environment, check=True)
    return work / "dist" / NAME


def pack(folder: Path, more: dict[str, bytes], target: Path) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            archive.write(path, f"{NAME}/{path.relative_to(folder).as_posix()}")
        for name, data in more.items():
            archive.writestr(f"{NAME}/{name}", data)


def build(work: Path, app: Path | None) -> Path:
    from aodix import __version__
    from windows.icon import icon_file
    from windows.licences import licences

    if app is None:
        subprocess.run([sys.executable, ROOT / "web/build.py", "-o", app := work / "app.html"], check=True)
    packages, tools, within = work / "packages", work / "tools", work / "within"
    install(packages, "--requirement", HERE / "requirements.txt")
    install(tools, "--requirement", HERE / "tools.txt")
    install(within, "--requirement", HERE / "within.txt")
    install_aodix(work, packages)
    more = {f"Licences/{name}": text for name, text in licences(ROOT, packages, tools, within).items()}
    more["Read me.txt"] = (HERE / "Read me.txt").read_text("utf-8").replace("\n", "\r\n").encode()
    more["Sample song.adxl"] = (ROOT / "samples/first-light.adxl").read_bytes()
    more["Browser app.html"] = app.read_bytes()
    (work / "icon.ico").write_bytes(icon_file())
    pack(freeze(work, packages, tools), more, made := work / f"aodix-{__version__}-windows.zip")
    return made


def main() -> int | str:
    parser = argparse.ArgumentParser(
        description="Build the download for Windows, a zip that needs no Python."
    )
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", help="its folder (default: dist)")
    parser.add_argument("--app", type=Path, help="the browser app, if web/build.py has built it already")
    args = parser.parse_args()
    if (sys.platform, sys.version_info[:2], sys.maxsize > 2**32) != ("win32", (3, 12), True):
        return (
            "the download is built on Windows, with the 64-bit Python 3.12 that its packages are pinned for"
        )
    sys.path[0] = str(ROOT)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as work:
        try:
            made = build(Path(work), args.app)
        except (OSError, subprocess.CalledProcessError) as error:
            return f"building the download failed: {error}"
        if (size := made.stat().st_size) > LARGEST_ZIP:
            return f"the download has {size / 1e6:.1f} MB, and may have {LARGEST_ZIP / 1e6:.0f}"
        args.output.mkdir(parents=True, exist_ok=True)
        print(f"{shutil.move(made, args.output / made.name)}: {size / 1e6:.1f} MB")
    return 0


if __name__ == "__main__":
    sys.exit(main())
