"""The speed and memory of `aodix render` and `aodix sample`: `python -m benchmarks.render`.

Needs gcc, MinGW, Debian's plugins, and `.ci/wine32` in AODIX_HOST32.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import aodix
from benchmarks.measure import AODIX, Table, compare, run_once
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
        wires=[
            wire
            for slot in pairs
            for wire in stereo(slot, slot + 1)[: members[slot].outputs] + stereo(slot + 1, "output", 0.3)
        ],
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


def real_band() -> aodix.Project:
    return band(3, real(*["amsynth_vst", "Nekobi-vst"] * 2), real(*["MVerb-vst", "3BandEQ-vst"] * 2))


def many_hosts(table: Table, folder: Path) -> None:
    work = "one beat, eleven 32-bit instances under Wine"
    if not (host32 := os.environ.get("AODIX_HOST32")):
        table.row(work, "not measured: AODIX_HOST32 is not set", met=False)
        return
    plugins.build(folder / "windows", ["Level"], windows=32)
    aodix.Project(
        version=4203,
        events=[note(0, 192, instance=slot) for slot in range(11)],
        instances=[plugins.instance(slot, "Level", 0.05) for slot in range(11)],
        wires=[wire for slot in range(11) for wire in stereo(slot, "output")],
    ).save(folder / "a.adx")
    (folder / "bare.py").write_text("import os\nos._exit(0)\n")
    render = [AODIX, "render", "a.adx", "--plugins", "windows", "--host32", host32, "-o", "a.wav"]
    (folder / "waiting.py").write_text("import os\nos.read(0, 1)\nos._exit(0)\n")
    # While one program runs, Wine itself does not have to start, as Windows never has.
    with subprocess.Popen([host32, folder / "waiting.py"], stdin=subprocess.PIPE):
        if "nothing left out" not in run_once(render, folder).said:
            raise SystemExit("a 32-bit plugin did not play")
        bare, cost = compare([[host32, folder / "bare.py"], render], folder, rounds=3)
    ratio = cost.seconds / bare.seconds
    table.row(work, f"{cost.seconds:.1f} s", f"{ratio:.1f} × one bare start", "≤ 3 ×", "", met=ratio <= 3)


def sampling(table: Table, folder: Path) -> None:
    for name in ("amsynth_vst", "Nekobi-vst"):
        band(3, real(name), real("3BandEQ-vst")).save(folder / "a.adx")
        (cost,) = compare(
            [[AODIX, "sample", "a.adx", "--plugins", REAL_PLUGINS, "-o", name]], folder, rounds=1
        )
        megabytes = sum(path.stat().st_size for path in (folder / name).rglob("*.*")) / 1e6
        cells = (
            f"{cost.seconds:.1f} s",
            f"{megabytes:.1f} MB of files",
            "≤ 15 s, 20 MB",
            f"{cost.mebibytes:.0f} MiB",
        )
        table.row(f"sampling {name}, 24 keys", *cells, met=cost.seconds <= 15 and 0 < megabytes <= 20)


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

    # What the same song costs through trivial plugins is all ours, the hosts' start included.
    whole = processor_seconds(real_band(), REAL_PLUGINS, folder)
    share = processor_seconds(trivial(3, 4), folder, folder) / whole
    cells = (f"{whole:.1f} s of CPU", f"{share:.0%} is ours", "≤ 20%", "")
    table.row("3 minutes, 8 real plugins", *cells, met=share <= 0.2)
    many_hosts(table, folder)
    sampling(table, folder)
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
