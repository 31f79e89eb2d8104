"""The speed and memory of `aodix render`: `python -m benchmarks.render`. Needs gcc and Debian's plugins."""

import os
import sys
import tempfile
from pathlib import Path

import aodix
from benchmarks.measure import AODIX, Table, compare
from tests.helpers import plugins
from tests.helpers.songs import REAL_PLUGINS, note, stereo

BEATS_A_MINUTE = 120


def band(minutes: int, instruments: list[aodix.Instance], effects: list[aodix.Instance]) -> aodix.Project:
    """Each instrument plays two notes a beat through an effect of its own."""
    pairs = range(0, 2 * len(instruments), 2)
    steps = range(2 * minutes * BEATS_A_MINUTE)
    members = [each for pair in zip(instruments, effects, strict=True) for each in pair]
    return aodix.Project(
        version=4203,
        events=[
            note(step * 96, 90, 40 + (step + slot) % 24, instance=slot) for slot in pairs for step in steps
        ],
        instances=[each.model_copy(update={"slot": slot}) for slot, each in enumerate(members)],
        wires=[wire for slot in pairs for wire in stereo(slot, slot + 1) + stereo(slot + 1, "output", 0.3)],
    )


def trivial(minutes: int, pairs: int) -> aodix.Project:
    return band(minutes, [plugins.instance(0, "Level")] * pairs, [plugins.instance(0, "Gain")] * pairs)


def processor_seconds(song: aodix.Project, plugin_folder: Path, folder: Path) -> float:
    before = sum(os.times()[:4])
    if aodix.render(song, folder / "a.wav", plugins=plugin_folder).report.left_out:
        raise SystemExit("a plugin did not play")
    return sum(os.times()[:4]) - before


def real(*names: str) -> list[aodix.Instance]:
    like = aodix.Project(version=4203)
    return [aodix.load_plugin(REAL_PLUGINS / f"{name}.so", like).instances[0] for name in names]


def main(folder: Path) -> bool:
    plugins.build(folder, ["Level", "Gain"])
    table = Table("Render", "Time", "Result", "Target", "Peak memory")
    for minutes in (3, 30):
        trivial(minutes, 8).save(folder / "a.adx")
        command = [AODIX, "render", "a.adx", "--plugins", ".", "-o", "a.wav"]
        (cost,) = compare([command], folder, rounds=3 if minutes == 3 else 1)
        speed = minutes * 60 / cost.seconds
        cells = (
            f"{cost.seconds:.1f} s",
            f"{speed:.0f} × real time",
            "≥ 30 ×",
            f"{cost.mebibytes:.0f} MiB (≤ 300)",
        )
        table.row(
            f"{minutes} minutes, 16 trivial instances", *cells, met=speed >= 30 and cost.mebibytes <= 300
        )

    song = band(3, real(*["amsynth_vst", "Nekobi-vst"] * 2), real(*["MVerb-vst", "3BandEQ-vst"] * 2))
    # What the same song costs through trivial plugins is all ours, the hosts' start included.
    whole, ours = (
        processor_seconds(song, REAL_PLUGINS, folder),
        processor_seconds(trivial(3, 4), folder, folder),
    )
    table.row(
        "3 minutes, 8 real plugins", f"{whole:.1f} s of CPU", f"{ours / whole:.0%} is ours", "aim: < 20%", ""
    )
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
