"""Builds the plugins of plugins.c, and songs for them."""

import os
import struct
import subprocess
import time
from pathlib import Path

import aodix
from tests.helpers.songs import note, program, stereo

NAMES = ("Level", "Gain", "Octave", "Crash", "Hang", "Nan", "Chatty")


def build(folder, names=NAMES, *, windows=False):
    compiler = (
        [program("i686-w64-mingw32-gcc"), "-msse2", "-mfpmath=sse"] if windows else [program("gcc"), "-fPIC"]
    )
    for name in names:
        target = folder / (name + (".dll" if windows else ".so"))
        source = Path(__file__).with_suffix(".c")
        subprocess.run([*compiler, "-shared", "-O2", f"-DNAME={name}", "-o", target, source], check=True)
        # Ardour takes a file from the second of its scan for unscanned.
        os.utime(target, (time.time() - 60,) * 2)
    return folder


def instance(slot, kind, value=1.0, **more):
    own = {"parameters": 1, "outputs": 2, "state": aodix.ChunkState(data=struct.pack("<f", value))}
    if kind == "Level":
        programs = [aodix.Program(name="Ours", values=[value, value])]
        own |= {"parameters": 2, "state": aodix.ProgramsState(programs=programs)}
    elif kind == "Octave":
        own = {"parameters": 0, "outputs": 0, "state": aodix.NoState()}
    own |= {"name": kind, "path": f"C:\\VST\\{kind.upper()}.DLL", "unique_id": f"Tst{NAMES.index(kind) + 1}"}
    return aodix.Instance(slot=slot, **own | more)


def chain(effect="Gain", **more):
    """Four beats of notes, 2 seconds, through an effect that halves them."""
    return aodix.Project(
        version=4203,
        events=[note(beat * 192, 96, 64, velocity=64) for beat in range(4)],
        instances=[instance(0, "Level"), instance(1, effect, 0.5, **more)],
        wires=stereo(0, 1) + stereo(1, "output"),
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
