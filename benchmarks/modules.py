"""The speed, memory and aliasing of AHX modules as audio: `python -m benchmarks.modules [WORD...]`.

Words pick the rows that have them. Needs the corpus.
"""

import sys
import tempfile
from itertools import accumulate, takewhile
from pathlib import Path

import numpy as np

from aodix import Limits, ahx
from aodix.ahx.paula import CLOCK
from aodix.ahx.sequence import passes
from aodix.ahx.timbre import SAWTOOTH, SQUARE
from aodix.ahx.voice import PERIODS
from benchmarks import inputs
from benchmarks.measure import AODIX, Command, RaceTable, Table, is_picked
from tests.helpers.sound import RATE, between, heard

SET_SPEED = 0xF
HIGHEST_HEARD, PARTIAL_WIDTH = 16_000, 6  # in Hz


def played_for(minutes: int, data: bytes, file: Path) -> tuple[Command, float]:
    """The command that loops a module for so long, and how many times so long its audio is.

    A module that stops loses that command. One that is longer anyway plays once.
    """
    module = ahx.load(data)
    for cell in (cell for track in module.tracks for cell in track.cells):
        if (cell.command, cell.data) == (SET_SPEED, 0):
            cell.command = 0
    module.save(file)
    lengths = ((last.tick + last.ticks) / module.ticks_per_second for *_, last in passes(module, 0, Limits()))
    ends = accumulate(lengths)
    whole = [next(ends), *takewhile(lambda end: end <= 60 * minutes, ends)]
    fade = max(60 * minutes - whole[-1], 0)
    command: Command = [
        AODIX,
        "convert",
        file,
        "--loops",
        str(len(whole)),
        "--fade",
        f"{fade:.2f}",
        "-o",
        "a.wav",
    ]
    return command, (whole[-1] + fade) / (60 * minutes)


def aliases_db(note: int, waveform: int, wavelength: int) -> float:
    """All that is no partial of the tone, over all that is."""
    step = ahx.Step(note=1, waveform=waveform, effect_a=3, data_a=32)
    module = ahx.Module(
        positions=[ahx.Position(tracks=(1, 0, 0, 0))],
        tracks=[ahx.Track(), ahx.Track(cells=[ahx.Cell(row=0, note=note, instrument=1)])],
        instruments=[ahx.Instrument(wavelength=wavelength, playlist=[step])],
    )
    side, pitch = between(heard(module)[0], 1, 5), CLOCK / PERIODS[note] / (4 << wavelength)
    power = np.square(np.abs(np.fft.rfft((side - side.mean()) * np.kaiser(len(side), 16))))
    hertz = np.fft.rfftfreq(len(side), 1 / RATE)
    is_partial = np.abs(hertz - pitch * np.round(hertz / pitch)) < PARTIAL_WIDTH
    return float(10 * np.log10(power[~is_partial & (hertz < HIGHEST_HEARD)].sum() / power[is_partial].sum()))


def main(folder: Path) -> bool:
    modules, table = inputs.corpus_files("ahx/*.ahx"), RaceTable(folder)
    for work, minutes, names, rounds in (
        (f"{len(modules)} modules to WAV, 3 minutes of each", 3, list(modules), 3),
        ("half an hour of `booster`", 30, ["booster"], 2),
    ):
        played = {name: played_for(minutes, modules[name], folder / f"{name}.ahx") for name in names}
        cases, units = (
            {name: each[0] for name, each in played.items()},
            {name: each[1] for name, each in played.items()},
        )
        table.race(work, cases, 2 * minutes, rounds=rounds, units=units, most_mebibytes=200)
    return table.missed | (is_picked("aliases") and aliases_missed())


def aliases_missed() -> bool:
    tones = [(note, wavelength) for note in (25, 36, 48, 58) for wavelength in (1, 2, 3)]
    levels = [aliases_db(note, form, wavelength) for note, wavelength in tones for form in (SAWTOOTH, SQUARE)]
    table = Table("Aliases below 16 kHz", "Median", "Worst", "Target")
    cells = (f"{each:.0f} dB" for each in (np.median(levels), max(levels)))
    table.row("24 sawtooths and squares, 130 to 3,500 Hz", *cells, "≤ -45 dB", met=max(levels) <= -45)
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
