"""Runs every command of an installed aodix in an empty folder: `ENV/bin/python scripts/try_installed.py`."""

import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from importlib.resources import files
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
COMMANDS = """
aodix --version
aodix2midi --version
aodix-window --version
python -m aodix info first-light.adxl
aodix2midi first-light.adxl first-light-chip.ahx
aodix dump first-light.adxl
aodix convert first-light.adxl -o song.json
aodix convert song.json -o song.adx
aodix convert song.adx -o song.dawproject
aodix convert song.adx -o song.rpp
aodix convert song.adx -o Song/Song.ardour
aodix convert song.adx -o song.svg
aodix upgrade song.adx -o upgraded.adx
aodix rescue song.adx -o rescued
aodix convert first-light.mid --template song.adx -o imported.adx
aodix convert first-light-chip.ahx -o chip.adx
aodix convert chime-cri.adx -o chime.wav
aodix view song.adx --no-open
aodix presets song.adx -o presets
aodix check song.adx
aodix repair song.adx -o repaired.adx
aodix diff song.adx repaired.adx
aodix wire list song.adx
aodix wire connect song.adx 02 05 --db -12 -o wired.adx
aodix instance list song.adx
aodix instance load-preset song.adx 00 "presets/00 Glass Lead.fxp" -o loaded.adx
python -c "import aodix; p = aodix.load('song.adx'); p.version = 4203; p.save('extended.adx')"
aodix facts extended.adx -o facts.json
"""


def main() -> None:
    package = files("aodix")
    if Path(str(package)).is_relative_to(CHECKOUT / "aodix"):
        raise SystemExit("this Python imports aodix from the checkout, not from an installation")
    for name in ("py.typed", *(f"schemas/{path.name}" for path in (CHECKOUT / "schemas").glob("*.json"))):
        if not (package / name).is_file():
            raise SystemExit(f"{name} was not installed")
    lines = COMMANDS.strip().splitlines()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(
            CHECKOUT / "samples", folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.mid")
        )
        for line in lines:
            program, *arguments = shlex.split(line)
            command = [str(Path(sysconfig.get_path("scripts"), program)), *arguments]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            if done.returncode:
                raise SystemExit(f"{line}\n{done.stderr}")
    print(f"the installed package ran {len(lines)} commands")


if __name__ == "__main__":
    main()
