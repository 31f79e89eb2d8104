"""The public declaration, against bytes that are packed by hand."""

import copy
import gzip
import re
import shutil
import struct
import subprocess
import sys

import pytest

import aodix
from aodix import structs
from tests.helpers.generated import assemble, legacy_project, pack_chunk, pack_note, pack_record
from tests.helpers.songs import ROOT, SAMPLE, corpus, note, plugin, stereo


@pytest.mark.parametrize(
    ("code", "kind", "data"),
    [
        (0, "note", {"instance": 2, "spare": 9, "channel": 3, "key": 61, "velocity": 130}),
        (1, "call", {"target": 2, "marker": 0x93, "transpose": -67, "velocity_offset": 2}),
        (2, "jump", {"spare": 0x823D9302}),
        (3, "midi", {"instance": 2, "status": 0x93, "data1": 61, "data2": 130}),
        (4, "automation", {"instance": 2, "parameter": 0x933D, "value": 130}),
        (5, "tempo", {"bpm": 2 + 0x93 / 256, "spare": 0x823D}),
        (6, 6, {"data": bytes([2, 0x93, 61, 130])}),
    ],
)
def test_each_event_has_its_meanings_alone_in_a_file_and_as_a_model(code, kind, data):
    record = struct.pack("<2i8B", -7, 96, 4, 5, code, 8, 2, 0x93, 61, 130)
    fields = {"time": -7, "length": 96, "pattern": 4, "track": 5, "type": kind, "resizable": 8}
    alone, file = structs.EVENT.parse(record), assemble({}, [pack_note(0, 0), record])
    assert alone == structs.parse(file).events[1] == fields | {"data": data}
    assert structs.EVENT.build(alone) == record
    project = aodix.load(file)
    unknown = {"type": "unknown", "code": 6, "data": (2, 0x93, 61, 130)}
    assert dict(project.events[1]) == fields | (unknown if code == 6 else data)
    assert project.to_bytes() == file


def test_small_records():
    track = structs.TRACK.parse(b"Bass\0old".ljust(32, b"\0") + b"\1\7\0\3")
    assert (track.name, track.muted, track.solo, track.reserved) == ("Bass", True, 7, b"\0\3")
    assert structs.TRACK.build(copy.deepcopy(track)) == b"Bass\0old".ljust(32, b"\0") + b"\1\7\0\3"
    assert (
        structs.TRACK.build({"name": "Бас", "muted": False, "solo": True}, encoding="cp1251")[:4]
        == b"\xc1\xe0\xf1\0"
    )
    assert structs.MARKER.parse(struct.pack("<2i", -3, 1)) == {"time": -3, "enabled": True}
    assert structs.WIRE.parse(struct.pack("<2hf", 256, 1, 0.8)) == {
        "target": 256,
        "target_pin": 1,
        "gain": 0.8,
    }
    signalling_nan = bytes.fromhex("000100000100a07f")
    assert structs.WIRE.build(structs.WIRE.parse(signalling_nan)) == signalling_nan


def test_an_instance_alone_is_told_its_shape():
    record = pack_record(b"Init".ljust(32, b"\0") + struct.pack("<2f", 0.5, 1), b"\xff\x4a", program=3)
    found = structs.INSTANCE.parse(record, outputs=2, kind="programs", parameters=2)
    assert (found.name, found.path, found.x, found.y, found.program) == (
        "Synth",
        "C:\\VST\\Synth.dll",
        10,
        -20,
        3,
    )
    assert (found.state.name, found.state.parameter_values, found.controllers) == (
        "Init",
        [0.5, 1],
        [None, 74],
    )
    assert ([pin[0].target_pin for pin in found.audio_pins], found.midi_pin) == ([0, 1], [])
    assert structs.INSTANCE.build(found) == record


def test_the_whole_file_can_be_edited_record_by_record(sample):
    whole = structs.parse(SAMPLE)
    assert structs.build(whole) == sample.to_bytes()
    assert {len(part) for part in (whole.patterns, whole.patterns[9].tracks, whole.patterns[9].markers)} == {
        256
    }
    assert [bool(each) for each in whole.instances] == [slot in sample.slots() for slot in range(256)]
    whole.patterns[7].tracks[200].name = sample.pattern(7).track(200).name = "Bass"
    whole.instances[6].audio_pins[0][0].gain = sample.routing.wires(6)[0].gain = 0.25
    whole.instances[0].name = sample.instance(0).name = "Niño"
    assert structs.build(whole) == sample.to_bytes()


def test_the_count_and_offset_follow_an_added_event():
    bank = aodix.ProgramsState(programs=[aodix.Program(name=name, values=[0.5, 1]) for name in "abc"])
    values = aodix.ProgramsState(programs=[aodix.Program(name="v", values=[1, 1])])
    instances = [plugin(1, state=bank), plugin(2), plugin(4, state=values, program_count=0)]
    project = aodix.Project(version=4203, instances=instances, wires=stereo(1, 2), trailing=b"more")
    whole = structs.parse(project.to_bytes())
    assert [[each.name for each in bank.programs] for bank in whole.extended.banks[:5]] == [
        [],
        ["b", "c"],
        [],
        [],
        ["v"],
    ]
    assert (whole.extended.shapes[1], whole.trailing) == (
        {"outputs": 2, "programs": 3, "parameters": 2},
        b"more",
    )
    data = {"instance": 0, "channel": 0, "key": 60, "velocity": 100}
    whole.events.append(
        {"time": 0, "length": 96, "pattern": 0, "track": 0, "type": "note", "resizable": 1, "data": data}
    )
    project.events.append(note())
    assert structs.build(whole) == project.to_bytes()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda whole: whole.events[0].update({"time": 2**31}), "events[0].time"),
        (lambda whole: whole.events[0].data.update({"channel": 16}), "events[0].data.channel"),
        (
            lambda whole: whole.patterns[1].tracks[2].update({"name": "x" * 33}),
            "patterns[1].tracks[2].name: must be text",
        ),
        (
            lambda whole: whole.patterns[1].tracks[2].update({"reserved": b"abc"}),
            "patterns[1].tracks[2].reserved",
        ),
        (lambda whole: whole.patterns[1].tracks.pop(), "patterns[1].tracks"),
        (
            lambda whole: whole.instances[0].audio_pins[0][0].update({"gain": "loud"}),
            "gain: must be a number",
        ),
        (lambda whole: whole.pop("tempo"), "lacks its field 'tempo'"),
        (lambda whole: whole.update({"name": "夜"}), "cannot be written in cp1252"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_place(spoil, message):
    whole = structs.parse(assemble({0: pack_record(pack_chunk(b"state"), b"\xff")}, [pack_note(0, 0)]))
    spoil(whole)
    with pytest.raises(aodix.InvalidValueError, match=re.escape(message)):
        structs.build(whole)


def test_damage_is_refused_and_bytes_after_the_end_are_kept():
    data = legacy_project(1)[0]
    with pytest.raises(aodix.FormatError, match=r"offset 0x.*`aodix.load` reads"):
        structs.parse(data[:-500])
    with pytest.raises(aodix.InvalidValueError, match="code page"):
        structs.parse(data, encoding="zzz")
    assert structs.parse(data + b"junk" * 9).trailing == b"junk" * 9


@pytest.mark.parametrize("name", ["aodix/awkward-4201", "aodix/awkward-4203", "saved/programs300-4203"])
def test_corpus_files_build_back(name):
    data = gzip.decompress(corpus(f"{name}.adx.gz").read_bytes())
    assert structs.build(structs.parse(data)) == data


def test_the_reader_and_writer_follow_the_declaration(tmp_path):
    """With fields swapped in a copy of the declaration, everything reads and writes them swapped."""
    shutil.copytree(ROOT / "aodix", tmp_path / "aodix", ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    declaration = tmp_path / "aodix" / "structs.py"
    text = declaration.read_text("utf-8")
    for one, other in (("pattern", "track"), ("key", "velocity"), ("x", "y"), ("muted", "bypassed")):
        if one == "muted":  # which a track has too
            head, mark, text = text.partition("INSTANCE_HEAD = ")
        swapped = text.replace(f'"{one}" /', "\0").replace(f'"{other}" /', f'"{one}" /')
        text = swapped.replace("\0", f'"{other}" /')
    declaration.write_text(head + mark + text, "utf-8")
    data = assemble({3: pack_record(pack_chunk(b"state"), b"\xff", flags=(1, 1, 0))}, [pack_note(0, 3)])
    (tmp_path / "song.adx").write_bytes(data)
    script = """
import aodix, pathlib
song = aodix.load("song.adx")
played, found = song.timeline(), song.instance(3)
print(played.root, played.notes[0].key, song.events[0].track, found.x, found.bypassed)
assert song.to_bytes() == pathlib.Path("song.adx").read_bytes()"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["3", "100", "0", "-20", "True"], "")
