"""Small songs, independent readers, and the things that some machines lack."""

import io
import os
import random
import shutil
import zipfile
from collections import Counter, defaultdict
from itertools import accumulate
from pathlib import Path

import lxml.html
import mido
import pytest

import aodix

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "samples" / "first-light.adxl"
MODULE = ROOT / "samples" / "first-light-chip.ahx"
CHIME = ROOT / "samples" / "chime-cri.adx"
CORPUS = ROOT.parent / "shared" / "corpus"
REAL_PLUGINS = Path("/usr/lib/vst")
CORPUS_SONGS = [
    "rules-4201",
    "awkward-4201",
    "awkward-4203",
    "song-keep-4201",
    "song-harp-4203",
    "song-train-4201",
]
AWKWARD_NAME = "<b>&\"é'`\x01</script>"

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX names, signals, limits and links")


def need(present, what):
    """Skips without `what`, except in CI, which must have everything."""
    if not present:
        (pytest.fail if os.environ.get("AODIX_NO_SKIPS") else pytest.skip)(f"needs {what}")
    return present


def corpus(name):
    need(CORPUS.is_dir(), "the corpus in ../shared")
    return CORPUS / name


def corpus_song(name):
    return aodix.load(corpus(f"aodix/{name}.adx.gz"))


def program(name):
    return need(shutil.which(name), f"the {name} program")


def real_plugin(file_name):
    path = REAL_PLUGINS / file_name
    need(path.exists(), "Debian's amsynth and dpf-plugins-vst")
    return path


def note(time=0, length=96, key=60, **more):
    return aodix.Note(time=time, length=length, key=key, **more)


def message(time, status, data1, data2, slot=0):
    return aodix.MidiMessage(time=time, instance=slot, status=status, data1=data1, data2=data2)


def plugin(slot, name=None, **more):
    name = name or f"Plug {slot}"
    values = {
        "path": f"C:\\VST\\Plug{slot}.dll",
        "unique_id": 0x506C0000 + slot,
        "outputs": 2,
        "parameters": 2,
    }
    return aodix.Instance(
        slot=slot, name=name, **values | {"state": aodix.ChunkState(data=b"some state")} | more
    )


def stereo(source, target, gain=1.0):
    return [
        aodix.Wire(source=source, source_pin=pin, target=target, target_pin=pin, gain=gain) for pin in (0, 1)
    ]


def reload(project, **options):
    return aodix.load(project.to_bytes(), **options)


def read_midi(data):
    return mido.MidiFile(file=io.BytesIO(data))


def programs_in(path):
    return {
        each.program
        for track in mido.MidiFile(path).tracks
        for each in track
        if each.type == "program_change"
    }


def tune(seed, count=60, **more):
    """A melody of so many notes, which shares nothing with that of another seed."""
    chance = random.Random(seed)
    steps = [
        (chance.choice((48, 96, 192)), chance.choice((57, 60, 62, 64, 67, 69, 72))) for _ in range(count)
    ]
    times = accumulate(gap for gap, _ in steps)
    return [note(time, 48, key, **more) for time, (_, key) in zip(times, steps, strict=True)]


def timed(track):
    tick = 0
    for message in track:
        tick += message.time
        yield tick, message


def note_edges(midi):
    """(slot, tick, channel, key, velocity) of every note-on, and of every off with velocity 0."""
    return Counter(
        (int(track.name[:2], 16), tick, m.channel, m.note, m.velocity * (m.type == "note_on"))
        for track in midi.tracks[1:]
        for tick, m in timed(track)
        if m.type in ("note_on", "note_off")
    )


def amplitudes_at_master(wires, starts):
    """For each start, what a signal of 1 on all its outputs makes of each master pin, if pin n feeds pin n."""
    leaving = defaultdict(list)
    for source, source_pin, target, target_pin, amplitude in wires:
        leaving[source].append((source_pin, target, target_pin, amplitude))

    def spread(node, pin, level, total):
        if node == "output":
            total[pin] += level
        for source_pin, target, target_pin, amplitude in leaving[node]:
            if pin in (None, source_pin):
                spread(target, target_pin, level * amplitude, total)
        return total

    return {
        (start, pin): level for start in starts for pin, level in spread(start, None, 1, Counter()).items()
    }


def audio_wires(project):
    return [(*wire.ends[1:], wire.gain**2) for wire in project.wires if wire.kind == "audio"]


def tree(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def zipped(members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def put(folder, files):
    for name, data in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_bytes(data)


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in tree(folder)}


def text_of(page):
    return " ".join(lxml.html.fromstring(Path(page).read_bytes()).find(".//main").text_content().split())
