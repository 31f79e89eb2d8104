"""Samples the Python organ in a song, and plays the written files with FluidSynth."""

import subprocess

import numpy as np

import aodix
from aodix.audio.plugins.library import AudioSetup
from aodix.audio.sampling.instrument import InstrumentSampler
from aodix.audio.sampling.shelf import Shelf
from aodix.sounds.song_graph import SongGraph
from tests.helpers.organ import RATE, Organ
from tests.helpers.songs import note, plugin, program, stereo
from tests.helpers.sound import samples

SECOND = 384  # ticks


def played(second, key=60, seconds=0.5, velocity=127, **more):
    return note(round(second * SECOND), round(seconds * SECOND), key, velocity=velocity, **more)


def song_of(events, wires=()):
    """The organ is in slot 0, with two other plugins."""
    instances = [plugin(slot, outputs=4) for slot in range(3)]
    return aodix.Project(events=events, instances=instances, wires=[*stereo(0, "output"), *wires])


def sampled(events, organ=None, wires=(), drum_channels=(), shelf=None):
    timeline = (song := song_of(events, wires)).timeline()
    sampler = InstrumentSampler(timeline, SongGraph(song, timeline), 0, AudioSetup(RATE), drum_channels)
    return sampler.sample((organ or Organ()).start, "Organ", Shelf(shelf, "organ"))


def regions(made, name="Organ.sfz"):
    """The settings of each region of an SFZ file."""
    lines = made.files[name].decode().splitlines()
    return [dict(word.split("=") for word in line.split()[1:]) for line in lines if "<region>" in line]


def fluidsynth(made, events, folder):
    """The left side, at the level of the session."""
    (folder / "a.sf2").write_bytes(made.files["Organ.sf2"])
    aodix.convert(song_of(events), folder / "a.mid", force=True)
    options = ["-ni", "-R0", "-C0", "-g1", "-r", str(RATE), "-O", "float", "-F", folder / "a.wav"]
    subprocess.run([program("fluidsynth"), *options, folder / "a.sf2", folder / "a.mid"], check=True)
    return samples(folder / "a.wav")[:, 0] * 10 ** (made.instrument.player_level_db / 20)


def level_of_key(sound, key, start, end):
    """In dB, of that key's pitch between those seconds. A sine at full scale has 0."""
    sound = sound[round(start * RATE) : round(end * RATE)]
    window, turns = np.hanning(len(sound)), 440 * 2 ** ((key - 69) / 12) * np.arange(len(sound)) / RATE
    return 20 * np.log10(2 * abs((sound * window * np.exp(-2j * np.pi * turns)).sum()) / window.sum() + 1e-12)
