"""Builds what a release offers, into `dist`: `python scripts/run.py scripts/release.py v1.3.0`.

That is the wheel and its source, the browser app and the manual; on Windows also the download, which is then tried.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import aodix

ROOT = Path(__file__).resolve().parent.parent


def python(*arguments: str | Path) -> None:
    if subprocess.call([sys.executable, *arguments], cwd=ROOT):
        raise SystemExit(f"this failed: python {' '.join(map(str, arguments))}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the files of a release.")
    parser.add_argument("tag", help="the version's tag, which must be that of the source")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", help="default: dist")
    args = parser.parse_args()
    if args.tag != f"v{aodix.__version__}":
        parser.error(f"the source is version {aodix.__version__}, so its tag is v{aodix.__version__}")
    folder, name = args.output.absolute(), f"aodix-{aodix.__version__}"
    python("-m", "build", "--quiet", "--outdir", folder)
    python("web/build.py", "-o", app := folder / f"{name}.html")
    with tempfile.TemporaryDirectory() as site:
        python("-m", "mkdocs", "build", "--quiet", "--strict", "--site-dir", site)
        shutil.make_archive(str(folder / f"{name}-manual"), "zip", site)
    if sys.platform == "win32":
        python("windows/build.py", "--app", app, "-o", folder)
        python("windows/trial.py", folder / f"{name}-windows.zip")


if __name__ == "__main__":
    main()
