"""The values of a new model, the edges of what each field takes, and what `==` compares."""

import json
import math

import pytest

import aodix
from aodix import Marker, Program, Project, Wire
from tests.helpers.songs import note, plugin, reload, stereo


def test_a_new_project_is_the_one_that_aodix_makes():
    project = Project()
    assert (project.name, project.comment, project.tempo, project.ppqn) == (
        "Untitled",
        "Brief Comment",
        120,
        192,
    )
    assert list(dict(project.view).values()) == [0, 0, 0, 256, -256, -128]
    settings = ("loop_start", "loop_end", "stop", "cursor", "zoom", "pre_release", "entry_mode")
    assert [getattr(project.pattern(5), name) for name in settings] == [0, 768, 0, 0, 3, 12, 0]
    assert (project.compressed, project.extended, project.enhanced) == (False, False, False)
    assert [(Project(version=v).enhanced, Project(version=v).extended) for v in (4202, 4203, 4299)] == [
        (True, False),
        (True, True),
        (True, True),
    ]


@pytest.mark.parametrize(
    ("model", "name", "low", "high"),
    [
        (Project(), "tempo", 1, 10_000),
        (Project(), "version", 4010, 4299),
        (Wire(source=0, target=0), "gain", 0, 1),
        (Wire(source=0, target=0), "target_pin", 0, 32_767),
        (Wire(source=0, target=0), "source", 0, 255),
        (plugin(0), "unique_id", -(2**31), 2**32 - 1),
        (plugin(0), "program_count", -1, 65_535),
        (aodix.TempoChange(bpm=1), "bpm", 0, 255 + 255 / 256),
        (aodix.UnknownEvent(code=6), "code", 6, 255),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_edges(model, name, low, high):
    step = 0.001 if isinstance(getattr(model, name), float) else 1
    for value in (low, high):
        setattr(model, name, value)
        assert getattr(model, name) == (value % 2**32 if name == "unique_id" else value)
    for value in (low - step, high + step, True, "1", [1]):
        with pytest.raises(aodix.InvalidValueError, match=name):
            setattr(model, name, value)


def test_text_and_ids():
    assert (
        Project(name="夜" * 16, comment="x" * 32).name == "夜" * 16
        and len(plugin(0, path="x" * 260).path) == 260
    )
    for wrong in (
        {"path": "x" * 261},
        {"name": "夜" * 16 + "x"},
        {"unique_id": "abc"},
        {"unique_id": "0x123456789"},
    ):
        with pytest.raises(aodix.InvalidValueError):
            aodix.Instance(slot=0, **wrong)
    assert [plugin(0, unique_id=each).unique_id for each in ("Ab~ ", "0XfF000", -1)] == [
        0x41627E20,
        0xFF000,
        2**32 - 1,
    ]


def test_floats_in_json_are_short_and_odd_ones_are_bits():
    values = [0.1, 1 / 3, -3.4e38, math.inf, math.nan, "0x7fa00001"]
    project = Project(
        tempo=133.123456789,
        instances=[plugin(0, parameters=6, state={"kind": "programs", "programs": [{"values": values}]})],
    )
    project.wires = [
        wire.model_copy(update={"gain": gain})
        for wire, gain in zip(stereo(0, "output"), (1.5, math.inf), strict=True)
    ]
    document = json.loads(project.to_json())
    dumped = document["instances"][0]["state"]["programs"][0]["values"]
    assert dumped[:2] + dumped[3:] == [0.1, 0.33333334, "0x7f800000", "0x7fc00000", "0x7fa00001"]
    assert (document["tempo"], dumped[2]) == (133.123456789, pytest.approx(-3.4e38))
    assert [wire.amplitude for wire in reload(project).wires] == [2.25, 0]
    for wrong in (3.5e38, 10**400, "0x1"):
        with pytest.raises(aodix.InvalidValueError):
            Program(values=[wrong])
    with pytest.raises(aodix.InvalidValueError):
        Project(tempo="0x42f00000")


def test_the_parameters_follow_from_what_is_given():
    programs = {"kind": "programs", "programs": [{"values": [0, 1, 0]}, {"values": [0]}]}
    given = [{}, {"state": programs}, {"controllers": [1, None]}, {"parameters": 1}]
    assert [aodix.Instance(slot=0, **each).controllers for each in given] == [
        [],
        [None] * 3,
        [1, None],
        [None],
    ]
    assert [aodix.Instance(slot=0, **each).parameters for each in given] == [0, 3, 2, 1]


def test_equality_is_of_content_in_any_order():
    wires = [
        *stereo(1, 255),
        Wire(kind="midi", source=1, target=255),
        *stereo(255, "output"),
        *stereo("input", 1),
    ]
    one = Project(instances=[plugin(1), plugin(255)], wires=wires)
    other = Project(
        instances=[plugin(255), plugin(1, layout="inferred")], wires=wires[::-1], encoding="cp1251"
    )
    other.pattern(3).markers = [Marker(index=1, enabled=False)]
    assert (
        one == other and sorted(other.wires, key=lambda wire: wire.file_order) == reload(other).wires == wires
    )
    for marker in (Marker(index=1), Marker(index=1, time=5, enabled=False)):
        other.pattern(3).markers = [marker]
        assert one != other


def test_lengths_mutes_and_lost_slots():
    assert [note(resizable=flag).played_length for flag in (0, 1, 7)] == [0, 96, 96]
    assert [
        plugin(0, muted=muted, bypassed=bypassed).silenced
        for muted in (False, True)
        for bypassed in (False, True)
    ] == [False, False, True, False]
    assert [Project(unreadable_table=table).label(3) for table in (None, b"?")] == [
        "03 (empty slot)",
        "03 (unknown plugin)",
    ]


def test_a_cut_inside_the_events_keeps_the_code_page_that_was_given():
    data = Project(name="Бас", encoding="cp1251", events=[note()] * 2).to_bytes()[:-420]
    assert aodix.load(data, encoding="cp1251").name == "Бас"


def test_the_most_events_that_a_project_holds():
    project = Project(events=[note()] * 262_144)
    assert aodix.load(project.to_bytes()).event_count == 262_144
    project.events.append(note())
    with pytest.raises(aodix.InvalidValueError, match="0 to 262,144 events, not 262,145"):
        project.to_bytes()


def test_feedback_loops_are_found_once_each():
    links = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 3), (4, "output")]
    project = Project(
        instances=[plugin(slot, "") for slot in range(5)], wires=[Wire(source=a, target=b) for a, b in links]
    )
    loops = [
        each.message.rpartition(": ")[2].replace(" Plug ", "")
        for each in aodix.check(project)
        if each.code == "feedback-loop"
    ]
    assert loops == ["000 -> 011 -> 022 -> 000", "033 -> 044 -> 033"]


@pytest.mark.parametrize(
    ("wire", "said"),
    [
        ({"source": 0, "source_pin": 2}, "has audio output pins 0 to 1"),
        ({"source": 1}, "has no audio output"),
        ({"source": 0, "source_pin": 1, "kind": "midi"}, "has midi output pins 0 to 0"),
        ({"source": "input", "kind": "midi"}, "has no midi output"),
    ],
)
def test_a_wire_from_a_pin_that_is_not_there_cannot_be_saved(wire, said):
    with pytest.raises(aodix.InvalidValueError, match=said):
        Project(instances=[plugin(0), plugin(1, outputs=0)], wires=[Wire(target=0, **wire)]).to_bytes()


def test_a_name_of_three_hex_digits_is_a_name():
    project = Project(instances=[plugin(10, "Lead"), plugin(3, "00A")])
    assert project.instance("00A").slot == 3


def test_facts_settle_the_layout_of_a_dump_if_they_are_whole_and_fit():
    dump = Project(instances=[plugin(0, layout="ambiguous")]).to_json().encode()
    whole = {"outputs": 2, "state": "chunk", "parameters": 2, "inputs": 4}
    for change, layout in (
        ({}, "stored"),
        ({"outputs": None}, "ambiguous"),
        ({"parameters": 3}, "ambiguous"),
    ):
        facts = aodix.PluginFacts(plugins=[{"unique_id": plugin(0).unique_id} | whole | change])
        found = aodix.load(dump, plugin_facts=facts).instance(0)
        assert (found.layout, found.inputs) == (layout, 4)


def test_facts_that_differ_are_told_and_kept():
    facts = aodix.PluginFacts()
    projects = [Project(version=4203, instances=[plugin(0, outputs=count)]) for count in (2, 2, 1, 4)]
    report = aodix.learn_facts(facts, projects)
    assert (len(report.changes), len(report.warnings), facts.plugins[0].outputs) == (1, 2, 2)
