"""Builds the plugins of plugins.c, and songs for them."""

import os
import shutil
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import aodix
from tests.helpers.songs import note, program, stereo

INSTRUMENTS = ("Tone", "Kit", "Late", "Sleepy", "Rounder", "Curious")
NAMES = ("Level", "Gain", "Octave", "Crash", "Hang", "Nan", "Chatty", "Blip", "Echo", *INSTRUMENTS)
_COMPILERS = {
    0: ("gcc", "-fPIC"),
    32: ("i686-w64-mingw32-gcc", "-msse2", "-mfpmath=sse", "-static-libgcc"),
    64: ("x86_64-w64-mingw32-gcc",),
}


def build(folder, names=NAMES, *flags, windows=0):
    """`windows` is 32 or 64, for a DLL of so many bits."""
    compiler, *own_flags = _COMPILERS[windows]
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        target = folder / (name + (".dll" if windows else ".so"))
        options = [*own_flags, "-shared", "-O2", f"-DNAME={name}", "-o", target]
        subprocess.run(
            [program(compiler), *options, Path(__file__).with_suffix(".c"), *flags, "-lm"], check=True
        )
        # Ardour takes a file from the second of its scan for unscanned.
        os.utime(target, (time.time() - 60,) * 2)
    return folder


def variant(file, kind, *flags, windows=0):
    """Builds one plugin under another name, whose suffix is added."""
    with tempfile.TemporaryDirectory() as scratch:
        (built,) = build(Path(scratch), [kind], *flags, windows=windows).iterdir()
        file.parent.mkdir(parents=True, exist_ok=True)
        return Path(shutil.move(built, file.with_suffix(built.suffix)))


def instance(slot, kind, value=1.0, **more):
    own = {"parameters": 1, "outputs": 2, "state": aodix.ChunkState(data=struct.pack("<f", value))}
    if kind in ("Level", *INSTRUMENTS):
        programs = [aodix.Program(name="Init", values=[value, value])]
        own |= {"parameters": 2, "state": aodix.ProgramsState(programs=programs)}
    elif kind == "Octave":
        own = {"parameters": 0, "outputs": 0, "state": aodix.NoState()}
    own |= {
        "name": kind,
        "path": f"C:\\VST\\{kind.upper()}.DLL",
        "unique_id": "Tst" + chr(ord("1") + NAMES.index(kind)),
    }
    return aodix.Instance(slot=slot, **own | more)


def chain(effect="Gain", **more):
    """Four beats of notes, 2 seconds, through an effect that halves them."""
    return aodix.Project(
        version=4203,
        events=[note(beat * 192, 96, 64, velocity=64) for beat in range(4)],
        instances=[instance(0, "Level"), instance(1, effect, 0.5, **more)],
        wires=stereo(0, 1) + stereo(1, "output"),
    )


def solo(kind, keys=(64,) * 4, value=1.0, **more):
    """A note on each beat, for half of it, from an instrument that is wired to the master."""
    return aodix.Project(
        version=4203,
        events=[note(beat * 192, 96, key, velocity=64) for beat, key in enumerate(keys)],
        instances=[instance(0, kind, value, **more)],
        wires=stereo(0, "output"),
    )


def side_by_side(*files):
    """A Level from each of those files, on a master pin of its own. Without IDs, only the files' names count."""
    slots = range(len(files))
    return aodix.Project(
        version=4203,
        events=[note(time, 600, 64, velocity=64, instance=slot) for slot in slots for time in (0, 700)],
        instances=[
            instance(slot, "Level", name=file, unique_id=0, path=f"C:\\VST\\{file}.dll")
            for slot, file in enumerate(files)
        ],
        wires=[aodix.Wire(source=slot, target="output", target_pin=slot) for slot in slots],
    )


def studio():
    """Tempo changes, calls, automation, fan-in, fan-out, crossed pins, mute, bypass and a MIDI wire."""
    events = [note(time, 50, 40 + time // 100, velocity=30 + time // 20) for time in range(100, 1500, 131)]
    events += [note(time, 70, 50, pattern=1, instance=1) for time in (0, 200)]
    events += [aodix.Call(time=time, length=384, target=1, track=1) for time in (192, 960)]
    events += [note(700, 90, 30, instance=2), note(300, 400, instance=6)]
    events += [aodix.TempoChange(time=time, bpm=bpm) for time, bpm in ((0, 120), (400, 90), (1001, 151.5))]
    wires = (
        stereo(0, 3, 0.5) + stereo(0, "output", 0.7) + stereo(1, 3) + stereo(3, 4) + stereo(4, "output", 0.9)
    )
    wires += [aodix.Wire(source=1, source_pin=0, target="output", target_pin=1, gain=0.6)]
    wires += [aodix.Wire(source=0, source_pin=1, target=5, target_pin=0), *stereo(5, "output")]
    wires += [aodix.Wire(kind="midi", source=2, target=1), *stereo(6, "output"), *stereo(6, 3, 0.5)]
    instances = [
        instance(0, "Level", 0.5),
        instance(1, "Level", 0.3, name="Level: <2>"),
        instance(2, "Octave"),
        instance(3, "Gain", 0.8),
        instance(4, "Gain", 0.1, bypassed=True),
        instance(5, "Gain", 0.4),
        instance(6, "Level", muted=True),
    ]
    return aodix.Project(version=4203, events=events, instances=instances, wires=wires)
