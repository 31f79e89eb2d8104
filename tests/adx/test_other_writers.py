"""Files that programs other than Aodix wrote."""

import json
import math
import random
import struct
from pathlib import Path

import pytest

import aodix
from aodix import OUTPUT, Project
from tests.helpers.generated import MASTER, assemble, pack_chunk, pack_note, pack_record
from tests.helpers.songs import note, plugin, reload

PATTERNS = slice(0x50, 0x2C6050)
TEMPO_AT, SIGNATURE_AT, PPQN_AT = 0x48, 0x2C6050, 0x2C6058
NOISE = random.Random(0).randbytes(90)


def patched(data, offset, new):
    return data[:offset] + new + data[offset + len(new) :]


def blanked(data):
    """With zeros wherever a program may have nothing to say."""
    return patched(data, PATTERNS.start, bytes(PATTERNS.stop - PATTERNS.start))[:-24] + bytes(24)


def foreign(rest, target=MASTER, *, midi=([],), name=b"Synth"):
    pins = [[(target, 0, 1)], [(target, 1, 1)], *midi]
    return pack_record(pins=pins, name=name, unique_id=int.from_bytes(name[:4]))[:-4] + rest


def through_json(data):
    return aodix.load(aodix.load(data).to_json().encode()).to_bytes()


@pytest.mark.parametrize("tables", [bytes, blanked])
@pytest.mark.parametrize("midi", [([],), ()], ids=["MIDI pin", "no MIDI pin"])
@pytest.mark.parametrize("rest", [b"", b"\x81\x82\x83", NOISE, b"\3\0\0\0" + NOISE + b"\xff" * 4], ids=len)
def test_a_record_of_no_known_shape_keeps_its_wires_and_bytes(tables, midi, rest):
    data = tables(assemble({2: foreign(rest, midi=midi)}, [pack_note(0, 2)]))
    project = aodix.load(data)
    found = project.instance(2)
    assert (found.name, found.outputs, found.layout, project.damage) == ("Synth", 2, "ambiguous", None)
    assert found.state == aodix.OpaqueState(data=rest, lacks_midi_pin=not midi)
    assert [wire.ends for wire in project.wires] == [("audio", 2, pin, OUTPUT, pin) for pin in (0, 1)]
    assert through_json(data) == data
    assert ("error", "foreign-record", 2) in [(f.severity, f.code, f.slot) for f in aodix.check(project)]
    assert "Aodix would not load it" in project.warnings[0]
    project.routing.set_gain(2, OUTPUT, 0.5, force=True)
    assert project.to_bytes() == data.replace(struct.pack("<f", 1), struct.pack("<f", 0.5))


@pytest.mark.parametrize("tables", [bytes, blanked])
@pytest.mark.parametrize("rest", [b"", NOISE], ids=len)
def test_several_such_records_keep_their_slots_beside_one_of_aodixs(tables, rest):
    own = pack_record(pack_chunk(b"state of its own"), b"\xff" * 3)
    records = {1: foreign(rest, 4, name=b"First"), 4: foreign(rest, 9, name=b"Second"), 9: own}
    data = tables(assemble(records, [pack_note(0, 1)]))
    project = aodix.load(data)
    assert [(each.slot, each.state.kind) for each in project.instances] == [
        (1, "opaque"),
        (4, "opaque"),
        (9, "chunk"),
    ]
    assert [wire.target for wire in project.wires] == [4, 4, 9, 9, OUTPUT, OUTPUT]
    assert aodix.structs.build(aodix.structs.parse(data)) == project.to_bytes() == data


def test_a_program_whose_name_is_left_overs_is_not_taken_for_such_a_record():
    name = (b"\0\xf6\x12\0\xff\xff\xff\xff<\xf1\x12\0" * 3)[:32]
    record = pack_record(name + struct.pack("<2f", 0.25, 0.75), b"\x01\x47")
    assert aodix.load(assemble({3: record}, [pack_note(0, 3)])).instance(3).values_in_use == [0.25, 0.75]


def test_a_midi_wire_of_such_a_record_stays_one():
    records = {0: foreign(NOISE, midi=([(5, 0, 0.5)],)), 5: foreign(NOISE, midi=(), name=b"Other")}
    project = aodix.load(blanked(assemble(records)))
    assert [(wire.target, wire.gain) for wire in project.routing.wires(kind="midi")] == [(5, 0.5)]
    project.routing.disconnect(0, 5, kind="midi", force=True)
    project.routing.connect(5, 0, kind="midi", force=True)
    assert reload(project).wires == project.wires


@pytest.mark.parametrize("spoil", ["zeroed sector", "random sector", "cut in zeros", "controllers"])
def test_damage_is_not_taken_for_such_a_record(spoil):
    state = bytes(900) + NOISE if spoil == "cut in zeros" else random.Random(1).randbytes(3000)
    records = {
        0: pack_record(pack_chunk(b"x" * 27), b"\xff" * 3),
        1: pack_record(pack_chunk(state), b"\xff" * 9),
    }
    whole = assemble(records)
    pins_end = whole.index(pack_chunk(state)) - 4
    records[0] = pack_record(pack_chunk(b"x" * (27 + -pins_end % 512)), b"\xff" * 3)  # a sector starts there
    whole, pins_end = assemble(records), pins_end + -pins_end % 512
    data = {
        "zeroed sector": patched(whole, pins_end, bytes(512)),
        "random sector": patched(whole, pins_end, random.Random(2).randbytes(512)),
        "cut in zeros": whole[: pins_end + 700],
        "controllers": patched(whole, pins_end + 8 + len(state), b"\x90" * 9),
    }[spoil]
    project = aodix.load(data)
    assert [each.state.kind for each in project.instances] == ["chunk"] and project.damage


def test_such_a_record_is_replaced_but_never_spread(tmp_path):
    project = aodix.load(assemble({2: foreign(NOISE)}))
    with pytest.raises(aodix.EditError, match="fits no shape"):
        Project().routing.copy(project, 2, force=True)
    assert aodix.export_presets(project)[1].left_out == {"settings of unknown shape": 1}
    assert "not mended" in aodix.repair(project).warnings[0]
    assert "fits no shape" in aodix.upgrade(project, plugins=tmp_path).warnings[0]
    assert reload(project) == project and project.storage(2) is aodix.Storage.AS_LEGACY
    project.instance(2).program = 1
    with pytest.raises(aodix.InvalidValueError, match="no place for a program number"):
        project.to_bytes()
    project.routing.replace(2, Project(instances=[plugin(0)]), 0, force=True)
    assert aodix.check(reload(project)) == [] and len(project.wires) == 2


def test_blank_tables_are_no_edited_tracks():
    data = patched(blanked(assemble({}, [pack_note(0, 0)])), 0x50 + 32 + 36 * 5, b"Bass")
    data = patched(data, 0x50 + 32 + 36 * 6, b"---")
    project = aodix.load(data)
    assert [[track.name for track in pattern.tracks] for pattern in project.patterns[:2]] == [
        ["Bass", "---"],
        [],
    ]
    assert len(project.to_json()) < 30_000 and through_json(data) == data
    assert (
        project.pattern(3).track(9).name == "" and project.to_bytes() == data and project == aodix.load(data)
    )
    assert [each.message for each in aodix.check(project) if each.code == "zero-zoom"] == [
        "256 patterns have a zoom of 0, which crashes Aodix when it paints"
    ]
    assert aodix.repair(project).changes == ["gave 256 patterns the usual zoom for one of 0"]
    assert {pattern.zoom for pattern in reload(project).patterns} == {3}


@pytest.mark.parametrize(("blank", "listed"), [(128, 128), (129, 127)])
def test_tracks_count_as_blank_where_most_are(blank, listed):
    data = patched(Project().to_bytes(), 0x50 + 32, bytes(36 * blank))
    assert (len(aodix.load(data).pattern(0).tracks), through_json(data)) == (listed, data)


@pytest.mark.parametrize(
    ("offset", "stored", "said", "severity"),
    [
        (TEMPO_AT, struct.pack("<d", 0), "tempo 0 is impossible, and is read as 120", "warning"),
        (TEMPO_AT, struct.pack("<d", 0.999), "tempo 0.999 is", "warning"),
        (TEMPO_AT, struct.pack("<d", 10_000.5), "tempo 10000.5 is", "warning"),
        (TEMPO_AT, struct.pack("<d", math.nan), "tempo nan is", "warning"),
        (PPQN_AT, struct.pack("<i", 0), "PPQN 0 is impossible, and is read as 192", "error"),
        (PPQN_AT, struct.pack("<i", -96), "PPQN -96 is", "error"),
        (
            SIGNATURE_AT,
            struct.pack("<2i", 3, 0),
            "time signature 3/0 is impossible, and is read as 4/4",
            "warning",
        ),
        (SIGNATURE_AT, struct.pack("<2i", 256, 4), "time signature 256/4 is", "warning"),
    ],
)
def test_an_impossible_setting_gets_a_default_until_it_is_repaired(run, offset, stored, said, severity):
    whole = Project(events=[note()])
    data = patched(whole.to_bytes(), offset, stored)
    project = aodix.load(data)
    assert project == whole and said in project.warnings[0] and through_json(data) == data
    assert aodix.load(project.to_json().encode()).warnings == project.warnings
    assert [each.severity for each in aodix.check(project) if each.code == "impossible-setting"] == [severity]
    Path("song.adx").write_bytes(data)
    assert said in run("aodix2midi", "song.adx").err and said in aodix.repair(project).changes[0]
    assert project.to_bytes() == whole.to_bytes()


def test_the_extremes_are_possible_and_a_new_value_wins():
    for values in ({"tempo": 1, "ppqn": 1}, {"tempo": 10_000, "ppqn": 2**31 - 1}):
        for signature in ((1, 255), (255, 1)):
            project = Project(**values, time_signature=signature)
            assert (reload(project), reload(project).warnings) == (project, [])
    document = json.loads(aodix.load(patched(Project().to_bytes(), TEMPO_AT, bytes(8))).to_json())
    assert reload(aodix.load(json.dumps(document | {"tempo": 90}).encode())).tempo == 90
    assert reload(Project(raw={"ppqn": struct.pack("<i", 96)})).ppqn == 192


@pytest.mark.parametrize("tables", [bytes, blanked])
@pytest.mark.parametrize("seed", range(10))
def test_such_records_read_alike_after_a_repair_and_after_one_is_replaced(tables, seed):
    rest = random.Random(seed).randbytes(77) * (seed % 5 > 0)
    midi = ([],) * (seed % 2)
    records = {
        0: foreign(rest, 1, midi=midi, name=b"First"),
        1: foreign(b"hello world" * bool(rest), midi=midi),
    }
    project = aodix.load(tables(assemble(records, [pack_note(0, 0)])))
    wires = [("audio", slot, pin, target, pin) for slot, target in ((0, 1), (1, OUTPUT)) for pin in (0, 1)]
    aodix.repair(project)
    assert [wire.ends for wire in reload(project).wires] == wires
    project.routing.replace(1, Project(instances=[plugin(0)]), 0, force=True)
    again = reload(project)
    assert ([wire.ends for wire in again.wires], again.instance(0).state.kind) == (wires, "opaque")


@pytest.mark.parametrize("events", [0, 3])
def test_an_impossible_ppqn_in_a_damaged_file_is_refused_only_where_no_event_is_found(events):
    data = patched(Project(events=[note()] * events, instances=[plugin(0)]).to_bytes(), PPQN_AT, bytes(4))
    assert aodix.load(data).event_count == events
    if events:
        assert aodix.load(data[:-500]).event_count == events
    else:
        with pytest.raises(aodix.FormatError, match="offset 0x2C6050: the notes cannot be found"):
            aodix.load(data[:-500])
