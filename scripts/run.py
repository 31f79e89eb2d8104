"""Runs a command from a clone, first setting up `.venv` if need be. Needs only Python 3.11 or later.

python scripts/run.py aodix2midi samples/first-light.adx -o first-light.mid
python scripts/run.py pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {
    "aodix": "",
    "aodix2midi": "",
    "aodix-window": "[render]",
    "pytest": "[test]",
    "python": "[test]",
    "web/build.py": "[web]",
    "ruff": "[dev]",
    "mypy": "[dev]",
    "lint-imports": "[dev]",
    "scripts/lint_workflows.py": "[web]",
    "scripts/release.py": "[dev]",
    "mkdocs": "[docs]",
}


def set_up(extra: str) -> None:
    inputs = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "aodix/cri/_kernel.c")]
    stamp = (
        ENVIRONMENT / f"installed{extra}-{hashlib.sha256(b''.join([*inputs, bytes(ROOT)])).hexdigest()[:12]}"
    )
    if stamp.exists():
        return
    print(f"Setting up {ENVIRONMENT} ...", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PROGRAMS / "python"), "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", "--editable", f".{extra}"], cwd=ROOT, check=True)
    stamp.touch()


def main(arguments: "list[str]") -> "int | str":
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an older Python meets first
        return "aodix needs Python 3.11 or later"
    if not arguments or arguments[0] not in EXTRAS:
        return f"usage: python scripts/run.py {{{','.join(EXTRAS)}}} [ARGUMENTS]"
    try:
        set_up(EXTRAS[arguments[0]])
        script = ROOT / arguments[0]
        program = [PROGRAMS / "python", script] if script.suffix == ".py" else [PROGRAMS / arguments[0]]
        return subprocess.run([*program, *arguments[1:]], check=False).returncode
    except (OSError, subprocess.CalledProcessError) as error:
        return f"setting up {ENVIRONMENT} failed: {error}"
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
