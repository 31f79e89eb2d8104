"""Unpacks the download and uses it as a musician would: `python windows/trial.py ZIP [WINE]`."""

import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

_FOLDER = "Mes morceaux préférés"
_EXPECTED = ("Sample song.mid", "Rescued/index.html", "Rescued/Sample song/Sample song.wav")
_SECONDS = 600


class Download:
    """The programs of a zip, unpacked below `place`. `runner` starts a Windows program on another system."""

    def __init__(self, archive: Path, place: Path, runner: Sequence[str | Path] = ()) -> None:
        with zipfile.ZipFile(archive) as opened:
            opened.extractall(place / _FOLDER)
        (self.folder,) = (place / _FOLDER).iterdir()
        self.runner = runner

    def command(self, program: str, *arguments: str) -> list[str | Path]:
        return [*self.runner, self.folder / f"{program}.exe", *arguments]

    def run(self, program: str, *arguments: str, status: int = 0) -> str:
        """Gives what it said."""
        command = self.command(program, *arguments)
        done = subprocess.run(
            command, cwd=self.folder, input=b"", capture_output=True, timeout=_SECONDS, check=False
        )
        said = (done.stdout + done.stderr).decode(errors="replace")
        if done.returncode != status:
            raise SystemExit(f"{program} {' '.join(arguments)} ended with {done.returncode}:\n{said}")
        return said

    def try_on_the_sample(self) -> None:
        self.run("aodix2midi", "Sample song.adxl")
        said = self.run("aodix", "rescue", "Sample song.adxl", "--audio", "-o", "Rescued")
        self.run("Aodix Rescue", "--version")
        if missing := [name for name in _EXPECTED if not (self.folder / name).is_file()]:
            raise SystemExit(f"the download did not write {', '.join(missing)}")
        if "played by General MIDI sounds" not in said:
            raise SystemExit(f"the download played no stand-ins:\n{said}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Download(Path(sys.argv[1]), Path(scratch), sys.argv[2:]).try_on_the_sample()
    print("the download rescued the sample")
