"""The file that a host's Python runs. The packed 32-bit Python imports it instead, under its bare name."""

import importlib
import os
import sys
import types


def start() -> None:
    """Imports this folder as a package of its own, without the aodix around it."""
    package = types.ModuleType("aodix_host")
    package.__path__ = [os.path.dirname(os.path.abspath(__file__))]  # noqa: PTH100, PTH120 - pathlib is slow to import
    sys.modules[package.__name__] = package
    importlib.import_module("aodix_host.serve").serve()


if __name__ != "aodix.audio.host.start":
    start()
