"""Whether the verdict on sampled instruments is true: `python -m benchmarks.sampling [PART OF A NAME]`.

FluidSynth and Ardour play the written SoundFonts, and each is compared with the plugin. It needs the corpus, gcc, and
Debian's ardour, fluidsynth, amsynth, dpf-plugins-vst, zynaddsubfx-vst and zynaddsubfx-data.
"""

import gzip
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

import aodix
from aodix.audio.options import AudioOptions
from aodix.audio.plugins.library import PluginLibrary
from aodix.audio.sampling import auditions
from aodix.audio.sampling.parts import parts_of
from aodix.audio.sampling.performance import AUTOMATION, cues_of
from aodix.audio.sampling.song import sample_instruments
from aodix.export.ardour.players import SampledFont
from aodix.export.ardour.session import SessionWriter
from aodix.files.plugin_folder import PluginFolder
from aodix.sounds.soundfont.reader import SoundFont
from benchmarks.measure import Table
from tests.helpers.ardour import Ardour
from tests.helpers.songs import CORPUS, REAL_PLUGINS, message, note
from tests.helpers.sound import RATE, heard

Sound = NDArray[np.float32]

BEAT = 192
MOST_SECONDS, MOST_MEGABYTES, MOST_ERROR_DB, NEVER_CLOSE_DB = 15, 20, 1.5, 6
AMSYNTH_BANKS, ZYN_BANKS = Path("/usr/share/amsynth/banks"), Path("/usr/share/zynaddsubfx/banks")


class Case(NamedTuple):
    """With `habits`, the plugin is built from the scenarios' habits.c."""

    name: str
    instance: aodix.Instance
    events: list[Any]
    habits: Sequence[str] | None = None


def tune(keys: Sequence[int], step: float, beats: float, channel: int = 0, start: float = 0) -> list[Any]:
    return [
        note(
            round((start + n * step) * BEAT),
            round(beats * BEAT),
            key,
            velocity=110 - 12 * (n % 4),
            channel=channel,
        )
        for n, key in enumerate(keys)
    ]


BASS = tune((36, 36, 48, 39, 43, 36, 46, 48) * 4, 0.5, 0.4)
LEAD = tune((60, 63, 67, 72, 70, 67, 65, 63) * 2, 1, 1.05)
KEYS = tune((48, 55, 64, 60, 50, 57, 65, 62) * 3, 0.5, 0.9)
CHORDS = [each for third in (0, 3, 7) for each in tune([key + third for key in (57, 53, 60, 55)], 4, 3.8)]
PEDALLED = tune(range(48, 84, 3), 1, 0.25) + [
    message(bar * 4 * BEAT + at, 0xB0, 64, value) for bar in range(3) for at, value in ((5, 127), (760, 0))
]
BEAT_OF_DRUMS = [
    each for at, key in ((0, 46), (0.5, 42), (2, 36)) for each in tune([key] * 4, 4, 0.25, 9, at)
]
BENT = LEAD + [message(n * 24, 0xE0, 0, 64 + 4 * (n % 16)) for n in range(128)]
LONG = tune([36 + (n * 7 + n // 32) % 19 for n in range(720)], 0.5, 0.4)


def sweep(parameter: int, beats: int) -> list[Any]:
    """From closed to open."""
    return [
        aodix.Automation(time=n * beats * BEAT // 64, parameter=parameter, value=4 * n) for n in range(64)
    ]


def plugin(
    file: str, unique_id: str, state: bytes | Sequence[float], parameters: int, outputs: int = 2
) -> aodix.Instance:
    saved: Any = (
        aodix.ChunkState(data=state)
        if isinstance(state, bytes)
        else aodix.ProgramsState(programs=[aodix.Program(name="Init", values=list(state))])
    )
    shape: dict[str, Any] = {"unique_id": unique_id, "outputs": outputs, "parameters": parameters}
    return aodix.Instance(slot=0, name=file, path=f"{file}.dll", state=saved, **shape)


def amsynth(patch: str, bank: str = "amsynth_factory") -> aodix.Instance:
    presets = (AMSYNTH_BANKS / f"{bank}.bank").read_text().split("<preset> ")
    preset = next(each for each in presets if each.startswith(f"<name> {patch}\n"))
    return plugin("amsynth_vst", "amsy", f"amSynth1.0preset\n<preset> {preset}".encode(), 41)


def zyn(patch: str) -> aodix.Instance:
    text = gzip.decompress(next(ZYN_BANKS.glob(f"*/*-{patch}.xiz")).read_bytes()).decode()
    part = r'<MASTER><PART id="0"><par_bool name="enabled" value="yes"/>\g<0></PART></MASTER>'
    master = re.sub(r"(?s)<INSTRUMENT>.*</INSTRUMENT>", part, text).strip()
    return plugin("ZynAddSubFX", "ZASF", f"state\0{master}\0\0".encode(), 16)


def cases() -> Iterator[Case]:
    for patch, events in (
        ("Sweet Bass", BASS),
        ("Synth Strings 1", CHORDS),
        ("Violin 1", BENT),
        ("Xylophone", KEYS),
        ("Electric Organ 1", CHORDS),
        ("Lazy Moon Lead", LEAD),
        ("Derren 1", KEYS),
        ("Dirty Pulsating Bass", BASS),
    ):
        yield Case(f"amsynth {patch}", amsynth(patch), events)
    yield Case("amsynth Pianola, pedal", amsynth("Pianola", "BriansBank01.amSynth"), PEDALLED)
    yield Case("amsynth DXish, three minutes", amsynth("DXish", "BriansBank01.amSynth"), LONG)
    yield Case("amsynth Sweet Bass, swept", amsynth("Sweet Bass"), BASS + sweep(11, 16))
    nekobi = plugin("Nekobi-vst", "DNek", (0, 0.5, 0.25, 0.26, 0.5, 0.75, 0.25, 0.75), 8, 1)
    yield Case("Nekobi", nekobi, BASS)
    yield Case("Nekobi, legato", nekobi, LEAD)
    yield Case("Nekobi, swept", nekobi, BASS + sweep(2, 16))
    yield Case("Kars", plugin("Kars-vst", "DKrs", (0, 0.01, 0.75), 3, 1), KEYS)
    for patch, events in (("DX Rhodes 1", PEDALLED), ("Plucked 1", KEYS), ("Analog Pad 1", CHORDS)):
        yield Case(f"ZynAddSubFX {patch}", zyn(patch), events)
    on_first_channel = [each.model_copy(update={"channel": 0}) for each in BEAT_OF_DRUMS]
    yield Case("ZynAddSubFX Drums Kit1", zyn("Drums Kit1"), on_first_channel)
    habit = plugin("Habit", "Habt", [0], 1)
    channels = [message(0, 0xC0, 1, 0), message(0, 0xC1, 2, 0), *LEAD[::2], *tune((41, 43) * 4, 2, 0.8, 1, 1)]
    for name, events, habits in (
        ("none", LEAD, ""),
        ("decay", KEYS, "DECAY=6"),
        ("portamento", LEAD, "GLIDE=0.4"),
        ("echo", KEYS, "DECAY=0.15 RELEASE=0.15 ECHO=0.6"),
        ("echo of held notes", LEAD, "ECHO=0.35"),
        ("one voice", LEAD, "MONO RELEASE=3"),
        ("one voice, short release", LEAD, "MONO"),
        ("hi-hats", BEAT_OF_DRUMS, "CHOKE=42 DECAY=3 RELEASE=3"),
        ("pedal", PEDALLED, "DECAY=5"),
        ("programs on two channels", channels, ""),
        ("a program change midway", [*LEAD, message(8 * BEAT, 0xC0, 3, 0)], ""),
    ):
        yield Case(f"habit: {name}", habit, events, habits.split())


def song_of(instance: aodix.Instance, events: list[Any]) -> aodix.Project:
    pins = [(min(pin, instance.outputs - 1), pin) for pin in (0, 1)]
    wires = [aodix.Wire(source=0, source_pin=own, target="output", target_pin=pin) for own, pin in pins]
    events = sorted(events, key=lambda event: event.time)
    return aodix.Project(version=4203, events=events, instances=[instance], wires=wires)


def other_notes(song: aodix.Project, font: Path) -> list[Any]:
    """Those that the verdict is about, as the events of a song."""
    timeline = song.timeline()
    parts = parts_of(cues_of(timeline, 0, {0}, RATE), round(timeline.duration_seconds * RATE))
    part = max(parts, key=lambda each: len(each.notes))
    is_pitched = any(len(zone.keys) > 1 for zone in SoundFont(font.read_bytes()).zones(0))
    cues = auditions.other_notes(
        part.settings, auditions.other_strokes(part, is_pitched=is_pitched), RATE
    ).cues
    return [
        aodix.Automation(time=tick, parameter=each.number, value=each.value)
        if each.status == AUTOMATION
        else message(tick, *each.data.ljust(3, b"\0"))
        for frame, each in cues
        for tick in [round(frame * 2 * BEAT / RATE)]
    ]


def distance(wanted: Sound, found: Sound) -> tuple[float, float]:
    """In dB: the level of `found` over `wanted`, and their mean difference at equal level, over the top 40 dB."""

    def bands(sound: Sound) -> NDArray[np.float64]:
        sides = sound[: min(len(wanted), len(found))].T
        windows = np.lib.stride_tricks.sliding_window_view(sides, 4096, 1)[:, ::2048]
        power = np.square(np.abs(np.fft.rfft(windows * np.hanning(4096)))).mean(axis=0)
        edges = np.unique((50 * 2 ** (np.arange(26) / 3) * 4096 / RATE).astype(int))
        return np.asarray(np.add.reduceat(power, edges, 1)[:, :-1] + 1e-20)

    one, other = bands(wanted), bands(found)
    gain, floor = other.sum() / one.sum(), one.max() * 1e-4
    apart = 10 * np.abs(np.log10(np.maximum(other / gain, floor) / np.maximum(one, floor)))
    return 10 * np.log10(gain), apart[np.maximum(one, other / gain) > floor].mean()


def by_fluidsynth(song: aodix.Project, font: Path, folder: Path) -> Sound:
    aodix.convert(song, folder / "song.mid", automation="none", force=True)
    options = ["-ni", "-R0", "-C0", "-r", str(RATE), "-O", "float", "-F", str(folder / "song.wav")]
    subprocess.run(["fluidsynth", *options, font, folder / "song.mid"], check=True, capture_output=True)
    return np.asarray(soundfile.read(folder / "song.wav", dtype="float32")[0])


def by_ardour(song: aodix.Project, font: SampledFont, ardour: Ardour, folder: Path) -> Sound:
    while True:  # with a missing plugin, one export in a hundred has huge samples
        shutil.rmtree(folder / "session", ignore_errors=True)
        (folder / "session").mkdir()
        SessionWriter(song, song.timeline(), [], None, {0: font}).export().save(
            folder / "session/song.ardour"
        )
        sound: Sound = ardour.render(folder / "session/song.ardour", lacks_plugins=True)[0]
        if np.abs(sound).max() < 1e3:
            return sound


def plugins_for(case: Case, folder: Path) -> Path:
    if case.habits is None:
        return REAL_PLUGINS
    (plugins := folder / "plugins").mkdir()
    source, flags = CORPUS.parent / "scenarios/habits.c", [f"-D{each}" for each in case.habits]
    subprocess.run(
        ["gcc", "-shared", "-fPIC", "-O1", source, *flags, "-lm", "-o", plugins / "Habit.so"], check=True
    )
    return plugins


def judge(case: Case, table: Table, ardour: Ardour, folder: Path) -> None:
    song, plugins, started = (
        song_of(case.instance, case.events),
        plugins_for(case, folder),
        time.perf_counter(),
    )
    (made,) = aodix.sample(song, folder / "made", plugins=plugins).instruments
    seconds, font = time.perf_counter() - started, folder / "made" / made.sf2
    megabytes = sum(path.stat().st_size for path in font.parent.rglob("*.*")) / 1e6
    met, cells, levels = seconds <= MOST_SECONDS and megabytes <= MOST_MEGABYTES, [], []
    others = song_of(case.instance, other_notes(song, font))
    for played, said in ((song, made.difference_db), (others, made.other_notes_db or 0)):
        wanted = heard(played, plugins=plugins)[0]
        level, in_ardour = distance(
            wanted, by_ardour(played, SampledFont(font.read_bytes(), made.player_level_db), ardour, folder)
        )
        found = distance(wanted, by_fluidsynth(played, font, folder))[1], in_ardour
        met &= all(abs(each - said) <= MOST_ERROR_DB for each in found)
        met &= not (made.is_close and max(found) > NEVER_CLOSE_DB)
        cells.append(" / ".join(f"{each:.1f}" for each in (said, *found)))
        levels.append(level)
    cost = f"{seconds:.1f} s, {megabytes:.1f} MB"
    table.row(case.name, *cells, f"{levels[0]:+.1f}", "yes" if made.is_close else "no", cost, met=met)


def versions(folder: Path) -> bool:
    """Ten versions of a song, each with two notes of its own, that share a shelf."""
    table = Table("Sampling ten versions", "The first", "Each later one, on average")
    with PluginLibrary(PluginFolder.of(REAL_PLUGINS), None, aodix.Limits()) as library:
        for name, patch, notes in (("6 s", "Derren 1", KEYS), ("3 min", "Sweet Bass", LONG)):
            times = []
            for number in range(10):
                events, started = list(notes), time.perf_counter()
                for at in (number * len(notes) // 20, -1 - number * len(notes) // 20):
                    events[at] = events[at].model_copy(update={"key": events[at].key + 1 + number % 3})
                song = song_of(amsynth(patch), events)
                (_,) = sample_instruments(
                    song, song.timeline(), library, AudioOptions(), aodix.Report(), shelf=folder
                )
                times.append(time.perf_counter() - started)
            cells = f"{times[0]:.2f} s", f"{np.mean(times[1:]):.2f} s"
            table.row(f"amsynth {patch}, {name}", *cells, met=sum(times) < 5 * times[0])
    return table.missed


def main(wanted: str = "") -> int:
    headings = (f"{what}, dB: verdict / FluidSynth / Ardour" for what in ("The song", "Other notes"))
    table = Table("Patch", *headings, "Ardour's level, dB", "Called close", "Cost")
    with tempfile.TemporaryDirectory() as scratch:
        top = Path(scratch)
        ardour = Ardour(top / "home", top / "no plugins")
        for case in (each for each in cases() if re.search(wanted, each.name)):
            with tempfile.TemporaryDirectory() as folder:
                judge(case, table, ardour, Path(folder))
        return int(versions(top) | table.missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
