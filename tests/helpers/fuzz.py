"""Fuzzes one parser with atheris: `python -m tests.helpers.fuzz TARGET FOLDER [libFuzzer flags]`.

FOLDER collects the inputs found. The targets are in `tests/helpers/fuzz_targets.py`.
"""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import atheris

if __name__ == "__main__":
    with atheris.instrument_imports(include=["aodix"]):
        package = import_module("aodix")
        for module in pkgutil.walk_packages(package.__path__, "aodix."):
            import_module(module.name)
    from tests.helpers.fuzz_targets import TARGETS, seeds

    name, folder = sys.argv[1], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(name)):
        (folder / f"seed-{number}").write_bytes(seed)
    flags = ["-max_total_time=300", "-timeout=20", "-max_len=8192", f"-artifact_prefix={folder}-"]
    atheris.Setup([sys.argv[0], str(folder), *flags, *sys.argv[3:]], TARGETS[name])
    atheris.Fuzz()
