"""The speed and memory of `aodix render`: `python -m benchmarks.render [WORD...]`.

Words pick the rows that have them. Needs the corpus, gcc, MinGW, Debian's plugins, and `.ci/wine32` in AODIX_HOST32.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import aodix
from benchmarks import inputs
from benchmarks.measure import AODIX, Command, Spread, Table, is_picked, race, run_once
from tests.helpers import plugins
from tests.helpers.songs import REAL_PLUGINS, note, stereo

INSTRUMENTS, EFFECTS = ("amsynth_vst", "Nekobi-vst"), ("MVerb-vst", "3BandEQ-vst")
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


def real(*names: str) -> list[aodix.Instance]:
    like = aodix.Project(version=4203)
    return [aodix.load_plugin(REAL_PLUGINS / f"{name}.so", like).instances[0] for name in names]


def real_band() -> aodix.Project:
    return band(3, real(*INSTRUMENTS * 2), real(*EFFECTS * 2))


def with_real_plugins(data: bytes) -> aodix.Project:
    """A corpus song with its own events and wires. Most of its plugins are made up, so ours take their places."""
    song = aodix.load(data)
    fed = {wire.target for wire in song.wires if wire.kind == "audio"}
    kinds = {False: cycle(real(*INSTRUMENTS)), True: cycle(real(*EFFECTS))}
    return with_instances(song, [next(kinds[each.slot in fed]) for each in song.instances])


def with_trivial_plugins(song: aodix.Project) -> aodix.Project:
    """Each keeps its file's name, so that the hosts are shared in the same way."""
    kinds = ("Level" if Path(each.path).stem in INSTRUMENTS else "Gain" for each in song.instances)
    twins = [
        plugins.instance(0, kind, path=each.path) for kind, each in zip(kinds, song.instances, strict=True)
    ]
    return with_instances(song, twins)


def with_instances(song: aodix.Project, instances: list[aodix.Instance]) -> aodix.Project:
    placed = {
        old.slot: new.model_copy(update={"slot": old.slot})
        for old, new in zip(song.instances, instances, strict=True)
    }
    wires = [
        wire
        for wire in song.wires
        if wire.source in placed and (wire.kind == "midi" or wire.source_pin < placed[wire.source].outputs)
    ]
    return song.model_copy(update={"version": 4203, "instances": list(placed.values()), "wires": wires})


def processor_seconds(song: aodix.Project, plugin_folder: Path, folder: Path) -> float:
    (folder / "a.wav").unlink(missing_ok=True)
    before = sum(os.times()[:4])
    rendered = aodix.render(song, folder / "a.wav", plugins=plugin_folder, tail=2)
    if not rendered.plugin_ids or {"effects that are bridged", "instruments with stand-ins"} & {
        *rendered.report.left_out
    }:
        raise SystemExit(f"a plugin did not play: {rendered.report.warnings}")
    return sum(os.times()[:4]) - before


def our_share(table: Table, work: str, songs: Mapping[str, aodix.Project], rounds: int, folder: Path) -> None:
    """What a song costs through trivial plugins is all ours, the hosts' start included."""
    (twins := folder / "twins").mkdir(exist_ok=True)
    for name in (*INSTRUMENTS, *EFFECTS):
        shutil.copy(folder / ("Level.so" if name in INSTRUMENTS else "Gain.so"), twins / f"{name}.so")
    processor_seconds(trivial(1, 1), folder, folder)  # for the imports
    shares: dict[str, list[float]] = {name: [] for name in songs}
    wholes = []
    for name, song in songs.items():
        twin = with_trivial_plugins(song)
        ours = [processor_seconds(twin, twins, folder)]
        for _ in range(rounds):
            wholes.append(processor_seconds(song, REAL_PLUGINS, folder))
            ours.append(processor_seconds(twin, twins, folder))
            shares[name].append(statistics.mean(ours[-2:]) / wholes[-1])
    spread, seconds = Spread.of(shares), f"{statistics.median(wholes):.1f} s of CPU"
    table.row(work, seconds, *spread.cells("{:.0%} is ours"), "≤ 20%", "", met=spread.judged <= 0.2)


def many_instances(table: Table, work: str, files: int, folder: Path) -> None:
    if not (host32 := os.environ.get("AODIX_HOST32")):
        table.row(work, "not measured: AODIX_HOST32 is not set", met=False)
        return
    names = [f"Level{slot % files}" for slot in range(11)]
    for name in set(names):
        plugins.variant(folder / "windows" / name, "Level", windows=32)
    aodix.Project(
        version=4203,
        events=[note(0, 192, instance=slot) for slot in range(11)],
        instances=[
            plugins.instance(slot, "Level", 0.05, path=f"{name}.dll") for slot, name in enumerate(names)
        ],
        wires=[wire for slot in range(11) for wire in stereo(slot, "output")],
    ).save(folder / "a.adx")
    (folder / "bare.py").write_text("import os\nos._exit(0)\n")
    render: Command = [AODIX, "render", "a.adx", "--plugins", "windows", "--host32", host32, "-o", "a.wav"]
    (folder / "waiting.py").write_text("import os\nos.read(0, 1)\nos._exit(0)\n")
    # While one program runs, Wine itself does not have to start, as Windows never has.
    with subprocess.Popen([host32, folder / "waiting.py"], stdin=subprocess.PIPE):
        if "nothing left out" not in run_once(render, folder).said:
            raise SystemExit("a 32-bit plugin did not play")
        ratios, seconds, *_ = race({"": render}, [host32, folder / "bare.py"], folder, rounds=3)
    table.row(
        work,
        f"{seconds:.1f} s",
        *ratios.cells("{:.1f} × one bare start"),
        "≤ 2 ×",
        "",
        met=ratios.judged <= 2,
    )


def many_minutes(table: Table, work: str, minutes: int, rounds: int, folder: Path) -> None:
    trivial(minutes, 8).save(folder / "a.adx")
    costs = [
        run_once([AODIX, "render", "a.adx", "--plugins", ".", "-o", "a.wav"], folder) for _ in range(rounds)
    ]
    if any("nothing left out" not in cost.said for cost in costs):
        raise SystemExit(f"a plugin did not play: {costs[0].said}")
    seconds, mebibytes = (
        Spread.of({"": [cost.seconds for cost in costs]}),
        max(cost.mebibytes for cost in costs),
    )
    speeds = Spread(60 * minutes / seconds.median, 60 * minutes / seconds.worst, "")
    cells = (*speeds.cells("{:.0f} × real time"), "≥ 30 ×", f"{mebibytes:.0f} MiB (≤ 300)")
    table.row(work, f"{seconds.median:.1f} s", *cells, met=speeds.median >= 30 and mebibytes <= 300)


def main(folder: Path) -> bool:
    os.environ["AODIX_CACHE"] = str(folder / "cache")
    plugins.build(folder, ["Level", "Gain"])
    table = Table("Render", "Time", "Median", "Worst", "Target", "Peak memory")
    for minutes, rounds in ((3, 3), (30, 1)):
        if is_picked(work := f"{minutes} minutes, 16 trivial instances"):
            many_minutes(table, work, minutes, rounds, folder)
    if is_picked(work := "our share of 3 minutes through 8 real plugins"):
        our_share(table, work, {"": real_band()}, 3, folder)
    if is_picked(work := "our share of the corpus songs through those plugins"):
        songs = inputs.corpus_files("aodix/song-*.adx.gz")
        our_share(table, work, {name: with_real_plugins(data) for name, data in songs.items()}, 1, folder)
    for files, of in ((1, "one file"), (11, "eleven files")):
        if is_picked(work := f"one beat, eleven 32-bit instances of {of}, under Wine"):
            many_instances(table, work, files, folder)
    return table.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
