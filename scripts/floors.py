"""Prints the oldest allowed version of each dependency, for pip: `python scripts/floors.py > floors.txt`."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).resolve().parent.parent / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["cri-ahx"], *extras["render"]):
    floor = re.match(r"([\w-]+)>=([\d.]+)", requirement)
    if not floor:
        raise SystemExit(f"{requirement} has no floor")
    print(f"{floor[1]}=={floor[2]}")
