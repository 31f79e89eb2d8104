"""Listens to rendered audio."""

import io

import numpy as np
import soundfile

import aodix

RATE = 44_100


def samples(source):
    return soundfile.read(io.BytesIO(source) if isinstance(source, bytes) else source, dtype="float32")[0]


def heard(song, **options):
    rendered = aodix.render(song, **options)
    return samples(rendered.data), rendered.report


def between(sound, start, end):
    """The left side, from and to those seconds."""
    return sound[round(start * RATE) : round(end * RATE), 0]


def hertz(side):
    """Of its strongest partial."""
    return np.abs(np.fft.rfft((side - side.mean()) * np.hanning(len(side)), 4 * RATE)).argmax() / 4


def hertz_of_key(key):
    return 440 * 2 ** ((key - 69) / 12)


def level_db(sound):
    return 10 * np.log10(np.mean(np.square(sound, dtype=float)) + 1e-20)
