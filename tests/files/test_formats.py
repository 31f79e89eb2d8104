"""Knowing a file by its first bytes."""

import gzip

import pytest

import aodix
from aodix.files.formats import TABLES_SIZE, FileFormat, recognise, song_format_of, wrong_format

MIDI = b"MThd\0\0\0\6"


@pytest.mark.parametrize(
    ("data", "found"),
    [
        (b"3XDA", FileFormat.OLD_AODIX),
        (b"MThd", FileFormat.MIDI),
        (b"RIFF....RMIDdata", FileFormat.MIDI),
        (b"RIFF....AVI ", None),
        (b"FORM....RMID", None),
        (b"\0\5a.mid".ljust(128, b"\0") + b"MThd", FileFormat.MIDI),
        (b"a text".ljust(128) + b"MThd", None),
        (b"\0\5a.mid".ljust(200, b"\0"), None),
        (b"x" * 1016 + MIDI, FileFormat.MIDI),
        (b"x" * 1017 + MIDI, None),
        (b"THX\1", FileFormat.AHX),
        (b"CcnK", FileFormat.PRESET),
        (b"\x80\0\xff\xff".ljust(0x10003 - 6, b"\0") + b"(c)CRI", FileFormat.CRI),
        (b"\x80\0\0\x08..(c)XYZ", None),
        ('\n{"a": 1}'.encode("utf-16"), FileFormat.JSON),
        (b"```json\n{", FileFormat.JSON),
    ],
    ids=lambda value: repr(value[:12]) if isinstance(value, bytes) else "",
)
def test_each_format_has_its_mark(data, found):
    assert recognise(data) is found


def test_a_song_under_any_name_is_known_also_in_gzip():
    song = aodix.Project().to_bytes()
    heads = [
        song,
        gzip.compress(song),
        gzip.compress(b"THX\0"),
        b"\x1f\x8b is no gzip",
        b"THX is a trademark",
    ]
    assert [song_format_of(head[:1024]) for head in heads] == [
        *[FileFormat.AODIX] * 2,
        FileFormat.AHX,
        None,
        None,
    ]


def test_the_fixed_tables_are_all_that_an_empty_project_has_before_its_slots():
    song = aodix.Project(version=4201, instances=[aodix.Instance(slot=0, path="first")]).to_bytes()
    assert TABLES_SIZE < song.index(b"first") < 1.01 * TABLES_SIZE


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"PSY3SONG", "0x0: not ours: aodix does not read a Psycle song"),
        (b"Buzz\0", "Buzz song"),
        (b"FLhd\0", "FL Studio"),
        (b"Extended Module: ", "FastTracker"),
        (b"IMPMsong", "Impulse Tracker"),
        (b"x" * 44 + b"SCRM", "0x2C: not ours: aodix does not read a Scream Tracker"),
        (b"x" * 1080 + b"M.K.", "ProTracker"),
        (b"AFS\0", "CRI AFS"),
        (b"HCA\0\2", "CRI HCA"),
        (b"Rar!\x1a", "RAR archive"),
        (b"7z\xbc\xaf'", "7-Zip"),
        (b"..-lh5-", "LhA"),
        (b"", "0x0: the file is empty"),
        (b"abcde", "0x0: not ours: it starts with the bytes 61 62 63 64"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_program_is_named(data, said):
    assert said in str(wrong_format(data, "ours"))
