"""The records of a CRI file, big-endian, and of the WAV file it decodes to, little-endian."""

from construct import (
    Array,
    Bytes,
    Const,
    Default,
    If,
    Int8ub,
    Int16sb,
    Int16ub,
    Int16ul,
    Int32ub,
    Int32ul,
    Padding,
    Struct,
    this,
)

SIGNATURE = b"(c)CRI"
END_MARKER = b"\x80\x01"
FRAME_SIZE = 18
FRAME_SAMPLES = 32

HEADER = Struct(
    Const(b"\x80\x00"),
    "signature_end" / Int16ub,  # the audio starts four bytes later
    "encoding" / Int8ub,
    "frame_size" / Int8ub,
    "bits_per_sample" / Int8ub,
    "channels" / Int8ub,
    "sample_rate" / Int32ub,
    "sample_count" / Int32ub,
    "cutoff" / Int16ub,
    "version" / Int8ub,
    "flags" / Int8ub,
)

# Version 4 only; needs `channels` as a keyword argument.
HISTORY = Struct(
    Padding(4),
    "samples" / Array(this._params.channels, Array(2, Int16sb)),
    If(this._params.channels == 1, Padding(4)),
)

LOOP_BLOCK = Struct(
    "alignment_samples" / Int16ub,
    "unused" / Int16ub,
    "flag" / Bytes(4),
    "start" / Int32ub,
    "start_offset" / Int32ub,
    "end" / Int32ub,
    "end_offset" / Int32ub,
)

WAV_CHUNK = Struct("kind" / Bytes(4), "size" / Int32ul)

WAV_EXTENSIBLE = 0xFFFE
WAV_FORMAT = Struct(
    "tag" / Int16ul,
    "channels" / Int16ul,
    "sample_rate" / Int32ul,
    "bytes_per_second" / Int32ul,
    "block_size" / Int16ul,
    "bits" / Const(16, Int16ul),
    # Extension size, valid bits, no speaker positions, and the GUID of PCM.
    If(
        this.tag == WAV_EXTENSIBLE,
        Const(bytes.fromhex("1600 1000 00000000 0100000000001000800000aa00389b71")),
    ),
)

WAV_SAMPLER = Struct(
    Padding(8),
    "nanoseconds_per_sample" / Int32ul,
    "unity_key" / Default(Int32ul, 60),
    Padding(12),
    "loop_count" / Const(1, Int32ul),
    Padding(12),
    "start" / Int32ul,
    "last" / Int32ul,
    Padding(8),
)
