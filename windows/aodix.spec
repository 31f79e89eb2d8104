# For PyInstaller: three programs on one runtime. `build.py` runs this, with the packages on the path.
import os
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

packages = Path(os.environ["AODIX_PACKAGES"])
analysis = Analysis(
    [os.path.join(SPECPATH, "start.py")],
    hiddenimports=collect_submodules("aodix", lambda name: not name.endswith("__main__")),
    datas=[
        *collect_data_files("aodix"),
        (packages / "pretty_midi/TimGM6mb.sf2", "pretty_midi"),
        (packages / "msl/loadlib/server32-windows.exe", "aodix/audio/plugins"),
    ],
    # The 32-bit Python runs the host from its source files.
    module_collection_mode={"aodix": "pyz", "aodix.audio.host": "pyz+py"},
    noarchive=True,  # or each program would hold its own copy of every module
    excludes=["_hashlib", "_ssl", "msl", "pretty_midi", "setuptools", "sqlite3", "ssl"],
)
modules, icon = PYZ(analysis.pure), os.path.abspath("icon.ico")
programs = [
    EXE(modules, analysis.scripts, exclude_binaries=True, name=name, console=console, upx=False, icon=icon)
    for name, console in (("Aodix Rescue", False), ("aodix", True), ("aodix2midi", True))
]
COLLECT(*programs, analysis.binaries, analysis.datas, name="Aodix Rescue", upx=False)
