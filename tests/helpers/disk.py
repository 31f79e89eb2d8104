"""Asks the file system what it can hold, since that differs between systems and between the disks of one."""

import os
from contextlib import suppress
from pathlib import Path

NOT_UTF_8 = b"\xe2\xe5\xf1\xed\xe0".decode("utf-8", "surrogateescape")  # "весна" in cp1251


def names_held(folder, names):
    """Those of the names that can be there side by side, each exactly as it is spelled."""
    (trial := Path(folder, "trial of names")).mkdir()
    made = []
    for name in names:
        with suppress(OSError, UnicodeError):
            (trial / name).touch(exist_ok=False)
            made.append(name)
    listed = os.listdir(trial)  # noqa: PTH208
    for name in listed:
        (trial / name).unlink()
    trial.rmdir()
    return [name for name in made if name in listed]
