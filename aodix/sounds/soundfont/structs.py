"""The binary format of a SoundFont 2 file: little-endian RIFF chunks, each padded to an even size.

`RIFF sfbk` holds three lists: `INFO`, `sdta` with the 16-bit samples, and `pdta` with the nine TABLES. A preset
or an instrument owns a run of bags, and a bag, which is one zone, a run of generators and of modulators. Each
table therefore ends with a record that only closes the last run.
"""

from enum import IntEnum

from construct import Bytes, Int8sl, Int8ul, Int16sl, Int16ul, Int32ul, Struct

NAME_SIZE = 20
SAMPLE_SIZE = 2
ZEROS_AFTER_SAMPLE = 46
SPARE_SAMPLES = 8  # after a loop
DRUM_BANK = 128

CHUNK = Struct("kind" / Bytes(4), "size" / Int32ul)
VERSION = Struct("major" / Int16ul, "minor" / Int16ul)

PRESET = Struct(
    "name" / Bytes(NAME_SIZE),
    "program" / Int16ul,
    "bank" / Int16ul,
    "first_bag" / Int16ul,
    "reserved" / Bytes(12),
)
INSTRUMENT = Struct("name" / Bytes(NAME_SIZE), "first_bag" / Int16ul)
BAG = Struct("first_generator" / Int16ul, "first_modulator" / Int16ul)
GENERATOR = Struct("number" / Int16ul, "value" / Int16sl)
MODULATOR = Struct(
    "source" / Int16ul,
    "target" / Int16ul,
    "amount" / Int16sl,
    "second_source" / Int16ul,
    "transform" / Int16ul,
)
# Positions count samples from the start of all the data, and ends are exclusive.
SAMPLE = Struct(
    "name" / Bytes(NAME_SIZE),
    "start" / Int32ul,
    "end" / Int32ul,
    "loop_start" / Int32ul,
    "loop_end" / Int32ul,
    "rate" / Int32ul,
    "key" / Int8ul,
    "correction_cents" / Int8sl,
    "partner" / Int16ul,
    "kind" / Int16ul,
)
MONO_SAMPLE = 1
# In an .sf3 file, a sample of this kind is Ogg Vorbis. Its start and end count bytes, and its loop from its start.
PACKED_SAMPLE = 0x10

TABLES = {
    b"phdr": PRESET,
    b"pbag": BAG,
    b"pmod": MODULATOR,
    b"pgen": GENERATOR,
    b"inst": INSTRUMENT,
    b"ibag": BAG,
    b"imod": MODULATOR,
    b"igen": GENERATOR,
    b"shdr": SAMPLE,
}


class Generator(IntEnum):
    """The settings of a zone that aodix reads or writes. Times are in 1200 × log2 of seconds."""

    VIBRATO = 6
    FILTER_CUTOFF = 8
    CHORUS = 15
    REVERB = 16
    PAN = 17
    FILTER_DELAY = 25
    FILTER_ATTACK = 26
    DELAY = 33
    ATTACK = 34
    HOLD = 35
    DECAY = 36
    SUSTAIN = 37
    RELEASE = 38
    INSTRUMENT = 41
    KEYS = 43
    VELOCITIES = 44
    ATTENUATION = 48
    SEMITONES = 51
    CENTS = 52
    SAMPLE = 53
    LOOP_MODE = 54
    CENTS_PER_KEY = 56
    EXCLUSIVE_CLASS = 57
    ROOT_KEY = 58


# The fine and the coarse generators that move a sample's start, the two ends of its loop, and its end.
OFFSETS = ((0, 4), (2, 45), (3, 50), (1, 12))
COARSE_OFFSET = 32_768
ENVELOPE_DB = 96  # a decay or a release falls by so much in its time
PAN_SIDES = (-500, 500)  # hard left and right
CENTRE_GAIN = 0.5**0.5  # on each side, of a sound in the centre
FREQUENCIES = (8, 22, 24)  # of the filter and the oscillators, in cents
TIMES = (21, 23, 25, 26, 27, 28, 30, 33, 34, 35, 36, 38)  # of the oscillators and envelopes
# What a generator is where no zone sets it, unless that is 0.
DEFAULTS: dict[int, int] = dict.fromkeys(TIMES, -12_000) | {
    Generator.FILTER_CUTOFF: 13_500,
    Generator.CENTS_PER_KEY: 100,
}


class Source(IntEnum):
    """What a modulator listens to, with the curve that players use for it by default."""

    NONE = 0
    PRESSURE = 0xD
    BEND_RANGE = 0x10
    WHEEL = 0x81
    REVERB = 0xDB
    CHORUS = 0xDD
    LINEAR_SOFTNESS = 0x102
    BEND = 0x20E
    PAN = 0x28A
    SOFTNESS = 0x502  # velocity, from 127 downwards
    VOLUME = 0x587
    EXPRESSION = 0x58B
    LOUD = 0xC02  # switches at velocity 64
    SOFT = 0xD02
