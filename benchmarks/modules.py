"""The speed, memory and aliasing of AHX modules as audio: `python -m benchmarks.modules`."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from aodix import ahx
from aodix.ahx.paula import CLOCK
from aodix.ahx.voice import PERIODS
from benchmarks.measure import AODIX, FLOOR, Table, compare
from tests.helpers.songs import MODULE
from tests.helpers.sound import RATE, between, heard

SAWTOOTH, SQUARE = 2, 3
HIGHEST_HEARD, PARTIAL_WIDTH = 16_000, 6  # in Hz


def sample_repeated(minutes: int) -> ahx.Module:
    module = ahx.load(MODULE)
    times = round(60 * minutes / module.to_midi().length + 0.5)
    return module.model_copy(update={"positions": module.positions * times})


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
    table = Table("Work", "Time", "Baseline", "Ratio", "Target", "Peak memory")
    for minutes, rounds, target in ((3, 7, 6), (30, 1, 60)):
        sample_repeated(minutes).save(folder / "a.ahx")
        floor, cost = compare([FLOOR, [AODIX, "convert", "a.ahx", "-o", "a.wav"]], folder, rounds)
        ratio, times = cost.seconds / floor.seconds, (f"{each.seconds:.2f} s" for each in (cost, floor))
        cells = (*times, f"{ratio:.1f} ×", f"≤ {target} ×", f"{cost.mebibytes:.0f} MiB (≤ 200)")
        table.row(f"{minutes} minutes to WAV", *cells, met=ratio <= target and cost.mebibytes <= 200)
    tones = [(note, wavelength) for note in (25, 36, 48, 58) for wavelength in (1, 2, 3)]
    worst = max(
        aliases_db(note, form, wavelength) for note, wavelength in tones for form in (SAWTOOTH, SQUARE)
    )
    aliases = Table("Tones", "Aliases below 16 kHz, at worst", "Target")
    aliases.row("24 sawtooths and squares, 130 to 3,500 Hz", f"{worst:.0f} dB", "≤ -45 dB", met=worst <= -45)
    return table.missed or aliases.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
