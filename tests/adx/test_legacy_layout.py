import struct
from functools import partial

import pytest

import aodix
from tests.helpers.generated import (
    MASTER,
    assemble,
    judge,
    legacy_project,
    pack_chunk,
    pack_note,
    pack_record,
)
from tests.helpers.generated_real import real_project
from tests.helpers.songs import corpus, plugin, reload, stereo

UNWIRED = ([], [], [])
PROGRAM = b"Init".ljust(32, b"\0") + struct.pack("<3f", 0, 0.5, 1)


def shapes(data, **options):
    return [
        (i.slot, i.outputs, i.state.kind, i.parameters, i.layout)
        for i in aodix.load(data, **options).instances
    ]


def test_generated_projects_meet_the_targets():
    tally = judge(range(20_000, 20_250))
    assert tally["wrong"] <= 0.01 * tally["instances"]
    assert tally["wrong but inferred"] == 0
    assert tally["ambiguous"] <= 0.05 * tally["instances"]


@pytest.mark.parametrize("seed", [1, 2, 8])
def test_no_false_chunk_swallows_the_records_of_a_full_table(seed):
    data, truth = legacy_project(seed, instances=256)
    found = shapes(data)
    assert [shape[0] for shape in found] == list(range(256))
    assert all(shape[:4] == true or shape[4] == "ambiguous" for shape, true in zip(found, truth, strict=True))


@pytest.mark.parametrize(
    ("record", "shape"),
    [
        (pack_record(pack_chunk(bytes(1_000_000)), b"\xff" * 4), (2, "chunk", 4)),
        (pack_record(pack_chunk(pack_record(PROGRAM, b"\xff" * 3) + bytes(40)), b"\xff"), (2, "chunk", 1)),
        (pack_record(bytes(32) + PROGRAM[32:], b"\xff" * 3), (2, "programs", 3)),
        (pack_record(PROGRAM, b"\x01\x01\x01", path=b""), (2, "programs", 3)),
        (pack_record(PROGRAM, b"\xff" * 3, pins=([(9, 0, 1)], [(9, 0, 1)], [])), (2, "programs", 3)),
        (pack_record(PROGRAM, b"\xff" * 3, pins=([(9, 0, 1)],)), (0, "programs", 3)),
        (pack_record(b"", b"\xff" * 32), (2, "none", 32)),
        (pack_record(b"", b"\xff" * 6, pins=([(9, 0, 1)], [(9, 0, 1)], [])), (2, "none", 6)),
    ],
    ids=[
        "zeros",
        "look-alike",
        "blank",
        "flag-like",
        "into mono",
        "MIDI only",
        "no state",
        "stereo, not MIDI",
    ],
)
@pytest.mark.parametrize("slot", [8, 255])
def test_hard_records(record, shape, slot):
    neighbour = pack_record(PROGRAM, b"\xff" * 3, unique_id=5)
    master = [[(MASTER, 0, 1)], *[()] * 31]
    assert (slot, *shape, "inferred") in shapes(assemble({slot: record, 9: neighbour}, master_pins=master))


def test_facts_settle_a_doubt():
    data = assemble({0: pack_record(pack_chunk(b""), b"\xff" * 3, pins=([], []))})
    assert shapes(data) == [(0, 2, "none", 3, "ambiguous")]
    whole = b'{"plugins": [{"unique_id": "Syn1", "outputs": 1, "state": "chunk", "parameters": 3}]}'
    assert shapes(data, plugin_facts=whole) == [(0, 1, "chunk", 3, "stored")]
    partial = aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id=0x53796E31, outputs=1)])
    assert shapes(data, plugin_facts=partial) == [(0, 1, "chunk", 3, "inferred")]


def test_facts_that_do_not_fit_are_reported_not_obeyed():
    data = assemble({0: pack_record(PROGRAM, b"\xff" * 3)})
    facts = b'{"plugins": [{"unique_id": "Syn1", "outputs": 2, "state": "programs", "parameters": 40}]}'
    assert shapes(data, plugin_facts=facts) == [(0, 2, "programs", 3, "inferred")]
    assert "do not fit" in aodix.load(data, plugin_facts=facts).warnings[0]


def test_a_sure_twin_settles_a_doubt_but_a_doubtful_one_does_not():
    unwired, wired = pack_record(b"", b"\xff" * 5, pins=UNWIRED), pack_record(b"", b"\xff" * 5)
    assert [shape[4] for shape in shapes(assemble({0: unwired, 1: wired}))] == ["inferred"] * 2
    assert [shape[4] for shape in shapes(assemble({0: unwired, 1: unwired}))] == ["ambiguous"] * 2


def test_events_tell_a_last_controller_zero_from_an_empty_slot():
    records = {0: pack_record(pack_chunk(b"state"), b"\xff\0"), 5: pack_record(pack_chunk(b"other"), b"\xff")}
    found = shapes(assemble(records, [pack_note(0, 5)]))
    assert [shape[:4] for shape in found] == [(0, 2, "chunk", 2), (5, 2, "chunk", 1)]


def test_real_states_with_oddities_meet_the_targets():
    tally = judge(range(30_000, 30_200), partial(real_project, corpus("")))
    assert (tally["unreadable files"], tally["wrong but inferred"]) == (0, 0)
    assert tally["wrong"] <= 0.002 * tally["instances"] and tally["ambiguous"] <= 0.02 * tally["instances"]


def test_a_wire_may_be_there_many_times():
    pins = ([(MASTER, 0, 1)] * 30, [(MASTER, 1, 1)] * 30, [])
    project = aodix.load(assemble({0: pack_record(PROGRAM, b"\xff" * 3, pins)}))
    assert (project.instances[0].layout, len(project.wires)) == ("inferred", 60)


def test_doubt_stays_with_the_odd_record():
    records = {slot: pack_record(PROGRAM, b"\xff" * 3, unique_id=slot + 1) for slot in range(5)}
    records[2] = pack_record(pack_chunk(b"some state"), b"\xff" * 8 + b"\x3c\xf1\x12\0\x90\xe9\x90\x7c")
    assert [shape[4] for shape in shapes(assemble(records))] == ["inferred"] * 2 + ["ambiguous"] + [
        "inferred"
    ] * 2


def test_past_the_effort_limit_the_table_is_kept_whole():
    data, _ = legacy_project(3, instances=20)
    project = aodix.load(data, limits=aodix.Limits(search_steps=50))
    assert "--max-search-steps" in project.warnings[0]
    assert project.to_bytes() == data


def test_controller_1_in_a_long_table_is_no_record():
    controllers = [None] * 88 + [1] + [None] * 269
    synth = plugin(0, parameters=358, controllers=controllers)
    project = reload(aodix.Project(instances=[synth, plugin(5)], wires=stereo(0, 5) + stereo(5, "output")))
    assert [(each.slot, each.parameters) for each in project.instances] == [(0, 358), (5, 2)]
    assert project.damage is None
