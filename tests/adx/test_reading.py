import gzip
import io
import math
import struct

import pytest

import aodix
from tests.helpers.generated import EVENT_COUNT_AT, assemble, pack_chunk, pack_note, pack_record
from tests.helpers.songs import CHIME, MODULE, SAMPLE, note, plugin, reload, stereo

NEW = aodix.Project().to_bytes()


def patched(offset, data, original=NEW):
    return original[:offset] + data + original[offset + len(data) :]


def through_json(data, **options):
    return aodix.load(aodix.load(data, **options).to_json().encode()).to_bytes()


def test_a_new_project_has_the_documented_layout():
    assert NEW[:8] == b"4XDA" + struct.pack("<i", 4201)
    assert NEW[0x50:0x58] == b"Arrange\0"
    assert struct.unpack_from("<5i", NEW, 0x2C6050) == (4, 4, 192, 0, 0)
    assert len(NEW) == 0x2C6064 + 256 + 32 * 4 + 24


def test_paths_bytes_and_files_load_alike(sample):
    assert (
        aodix.load(SAMPLE.read_bytes())
        == aodix.load(io.BytesIO(sample.to_bytes()))
        == aodix.load(str(SAMPLE))
    )


def test_gzip_is_recognised_by_content_and_saved_as_it_was(tmp_path):
    packed = gzip.compress(NEW, compresslevel=1, mtime=12345)
    (tmp_path / "odd.adx").write_bytes(packed)
    project = aodix.load(tmp_path / "odd.adx")
    project.save(tmp_path / "same.ADXL")
    project.save(tmp_path / "plain.adx")
    assert (tmp_path / "same.ADXL").read_bytes() == packed
    assert (tmp_path / "plain.adx").read_bytes() == NEW
    project.name = "Changed"
    assert aodix.load(project.to_bytes(compress=True)).name == "Changed"


@pytest.mark.parametrize(
    ("stored", "encoding", "text"),
    [
        (b"a\xf1o", None, "año"),
        ("año".encode(), None, "año"),
        (b"\x81\x8d\x8f\x90\x9d\x80", None, "\x81\x8d\x8f\x90\x9d€"),
        (b"Song\0left over", None, "Song"),
        (b"x" * 32, None, "x" * 32),
        ("夜明け".encode("cp932"), "cp932", "夜明け"),
        ("夜明け".encode("cp932")[:-1], "shift-jis", "夜明\ufffd"),
        ("Песня".encode("cp1251"), "CP1251", "Песня"),
    ],
)
def test_text_reads_right_and_its_bytes_survive(stored, encoding, text):
    data = patched(8, stored.ljust(32, b"\0"))
    assert aodix.load(data, encoding=encoding).name == text
    assert through_json(data, encoding=encoding) == through_json(data) == data


def test_new_text_is_written_as_the_projects_aodix_reads_it():
    assert b"Ni\xf1o" in aodix.Project(name="Niño").to_bytes()
    assert aodix.Project(name="Ã±", encoding="cp1252").to_bytes()[8:11] == b"\xc3\xb1\0"
    linux = reload(aodix.Project(version=4203, instances=[plugin(0, path="/usr/lib/a.so")]))
    linux.routing.rename(0, "Niño")
    assert "Niño".encode() in linux.to_bytes()


@pytest.mark.parametrize("encoding", ["utf-16", "rot13", "no-such", "hex", "unicode_escape", "idna"])
def test_unusable_encodings_are_refused(encoding):
    with pytest.raises(aodix.InvalidValueError, match="code page"):
        aodix.load(NEW, encoding=encoding)


def test_oddities_of_every_table_survive_json():
    nan = bytes.fromhex("0100a07f")  # a signalling one
    state = b"P\0junk".ljust(32, b"\7") + nan + struct.pack("<2f", -0.0, math.inf)
    record = pack_record(
        state, b"\xff\xff\x07", pins=([(256, 0, math.nan)], [(256, 1, 1.5)], []), flags=(9, 2, 0)
    )
    events = [struct.pack("<ii8B", -5, 77, 1, 2, kind, 3, 250, 251, 252, 253) for kind in (*range(7), 255)]
    data = assemble({4: record}, events)
    for offset, value in [
        (0, b"ADX4"),
        (0x50 + 0x40, b"\7\x09ab"),
        (0x50 + 0x2450, b"x"),
        (0x50 + 0x246C, b"\0\5"),
    ]:
        data = patched(offset, value, data)
    data = patched(0x2C6050, struct.pack("<4i", 0, -3, 100, 99), data)
    project = aodix.load(data)
    assert [(each.slot, each.parameters, each.muted) for each in project.instances] == [(4, 3, True)]
    assert math.isnan(project.instances[0].programs[0].values[0])
    assert any("ADX4" in warning for warning in project.warnings)
    assert through_json(data) == data


@pytest.mark.parametrize("counts", [(1, 2), (256, 3), (257, 1), (300, 44), (44, 300), (600, 513)])
@pytest.mark.parametrize("trailing", [b"", b"later", bytes(30_000)])
def test_program_counts_past_a_byte(counts, trailing):
    def bank(slot, count, size):
        programs = [aodix.Program(name=f"Sound {n}", values=[0.5] * size) for n in range(count)]
        return plugin(slot, state=aodix.ProgramsState(programs=programs), parameters=size)

    project = aodix.Project(
        version=4203, instances=[bank(0, counts[0], 3), bank(9, counts[1], 5)], trailing=trailing
    )
    assert reload(project) == project


def test_extended_flags_and_offset():
    values = aodix.ProgramsState(programs=[aodix.Program(values=[0.25, 1])])
    instances = [plugin(0), plugin(1, state=values, program_count=-1), plugin(2, state=aodix.NoState())]
    project = aodix.Project(version=4203, instances=instances, events=[note()], wires=stereo(0, "output"))
    data = project.to_bytes()
    (offset,) = struct.unpack_from("<i", data, 0x2C605C)
    assert data[offset : offset + 12] == bytes([2, 1, 2, 0, 2, 255, 2, 0, 2, 0, 2, 0])
    assert len(data) == offset + 1024 + 32 + 8
    assert aodix.load(data) == project
    assert through_json(data) == data


@pytest.mark.parametrize("version", [4201, 4203])
@pytest.mark.parametrize(
    "damage", [lambda d: d[: EVENT_COUNT_AT + 80], lambda d: d[: EVENT_COUNT_AT + 30] + b"\xaa" * 900]
)
def test_an_unreadable_table_is_kept_and_the_music_exported(version, damage):
    data = damage(aodix.Project(version=version, events=[note()], instances=[plugin(0)]).to_bytes())
    project = aodix.load(data)
    assert "instance table cannot be read" in project.warnings[0]
    assert project.to_bytes() == through_json(data) == data
    assert project.to_midi().tracks[1].name == "00 (unknown plugin)"
    with pytest.raises(aodix.EditError, match="could not be read"):
        project.routing.connect("input", "output")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "offset 0x0: the file is empty"),
        (b"RIFF....WAVE", "offset 0x0: not an Aodix v4 project"),
        (b"4XDA", "offset 0x4: the file is cut short"),
        (NEW[:5000], "offset 0x1388: the file is cut short"),
        (gzip.compress(NEW)[:900], "offset 0x384: the gzip data is cut short"),
        (b"\x1f\x8b" + bytes(40), "gzip data is damaged"),
        (b"3XDA" + NEW[4:], "older than version 4"),
        (patched(4, struct.pack("<i", 4005)), "offset 0x4: version 4005 is an older"),
        (patched(4, struct.pack("<i", 4300)), "offset 0x4: version 4300"),
        (patched(EVENT_COUNT_AT, struct.pack("<i", -1)), "offset 0x2C6060: impossible event count"),
        (patched(EVENT_COUNT_AT, struct.pack("<i", 262_145)), "offset 0x2C6060: impossible event count"),
        (CHIME.read_bytes(), "CRI ADX/AHX game audio"),
        (MODULE.read_bytes(), "Amiga AHX module"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_the_place_and_cause(data, message):
    with pytest.raises(aodix.FormatError, match=message):
        aodix.load(data)


def test_stored_events_behave_as_models():
    project = aodix.load(assemble({0: pack_record(pack_chunk(b"state"))}, [pack_note(0, 0), pack_note(9, 0)]))
    first, second = project.events
    first.key = 61
    assert (first.key, second) == (61, aodix.Note(time=9, length=48, key=60))
    with pytest.raises(aodix.InvalidValueError):
        first.key = 256
