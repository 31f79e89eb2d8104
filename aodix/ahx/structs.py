"""The binary format of an AHX module: big-endian, without padding. See docs/ahx.md.

The file is HEADER, the subsongs' starts, the POSITIONs, the tracks' CELLs, the INSTRUMENTs and
then the names, each ended by a NUL.
"""

from construct import (
    Array,
    BitsInteger,
    BitStruct,
    Const,
    Flag,
    Int8sb,
    Int8ub,
    Int16ub,
    Nibble,
    Octet,
    PrefixedArray,
    Struct,
)

CHANNELS = 4

HEADER = Struct(
    Const(b"THX"),
    "version" / Int8ub,
    "names_offset" / Int16ub,
    "bits"
    / BitStruct(
        "track0_omitted" / Flag, "multiplier" / BitsInteger(2), "spare" / Flag, "positions" / BitsInteger(12)
    ),
    "restart" / Int16ub,
    "track_length" / Int8ub,
    "highest_track" / Int8ub,
    "instruments" / Int8ub,
    "subsongs" / Int8ub,
)

SUBSONG = Int16ub

POSITION = Array(CHANNELS, Struct("track" / Int8ub, "transpose" / Int8sb))

CELL = BitStruct("note" / BitsInteger(6), "instrument" / BitsInteger(6), "command" / Nibble, "data" / Octet)

STEP = BitStruct(
    "effect_b" / BitsInteger(3),
    "effect_a" / BitsInteger(3),
    "waveform" / BitsInteger(3),
    "fixed" / Flag,
    "note" / BitsInteger(6),
    "data_a" / Octet,
    "data_b" / Octet,
)

# The filter speed's seven bits are in three places.
INSTRUMENT = Struct(
    "settings"
    / BitStruct(
        "volume" / Octet,
        "filter_speed_low" / BitsInteger(5),
        "wavelength" / BitsInteger(3),
        "attack_ticks" / Octet,
        "attack_level" / Octet,
        "decay_ticks" / Octet,
        "decay_level" / Octet,
        "sustain_ticks" / Octet,
        "release_ticks" / Octet,
        "release_level" / Octet,
        "spare" / BitsInteger(24),
        "filter_speed_bit5" / BitsInteger(1),
        "filter_lower" / BitsInteger(7),
        "vibrato_delay" / Octet,
        "release_on_cut" / Flag,
        "hard_cut" / BitsInteger(3),
        "vibrato_depth" / Nibble,
        "vibrato_speed" / Octet,
        "square_lower" / Octet,
        "square_upper" / Octet,
        "square_speed" / Octet,
        "filter_speed_bit6" / BitsInteger(1),
        "filter_upper" / BitsInteger(7),
        "playlist_speed" / Octet,
    ),
    "playlist" / PrefixedArray(Int8ub, STEP),
)
