"""Damaged files give every record that is whole."""

import gzip
import json
import random
import struct
from pathlib import Path

import pytest

import aodix
from aodix import OUTPUT, Program, ProgramsState, Project
from tests.helpers.generated_real import judge_salvage
from tests.helpers.songs import corpus, note, plugin, reload, stereo

SLOTS = [2, 3, 9, 40]


def song(version):
    def state(slot):
        if slot % 2:
            return aodix.ChunkState(data=random.Random(slot).randbytes(900))
        names = range(3 if version == 4203 else 1)
        return ProgramsState(programs=[Program(name=f"Sound {slot} {n}", values=[0.5, n / 4]) for n in names])

    instances = [plugin(slot, state=state(slot)) for slot in SLOTS]
    wires = [wire for slot in SLOTS for wire in stereo(slot, OUTPUT, 0.5)] + stereo("input", 9)
    return Project(
        version=version, instances=instances, wires=wires, events=[note(instance=s) for s in SLOTS]
    )


def head(data, slot):
    return data.index(f"C:\\VST\\Plug{slot}.dll".encode()) - 1


def overwritten(data, slot, filler):
    return data[: head(data, slot)] + filler + data[head(data, slot) + len(filler) :]


@pytest.mark.parametrize("version", [4201, 4203])
@pytest.mark.parametrize(
    ("damage", "lost"),
    [
        (lambda data: data[: head(data, 40) + 330], [40]),
        (lambda data: data[: head(data, 9) + 600], [9, 40]),
        (lambda data: overwritten(data, 3, random.Random(1).randbytes(400)), [3]),
        (lambda data: overwritten(data, 9, bytes(512)), [9]),
        (lambda data: overwritten(data, 2, b"\xaa" * 500), [2, 3]),
    ],
)
def test_records_before_and_after_the_damage_are_recovered(version, damage, lost):
    whole = song(version)
    data = damage(whole.to_bytes())
    project = aodix.load(data)
    assert (project.damage.lost_slots, list(project.slots())) == (lost, [s for s in SLOTS if s not in lost])
    for instance in project.instances:
        true = whole.instance(instance.slot)
        cut_off = len(data) < len(whole.to_bytes()) and instance.programs
        assert instance.programs == true.programs[:1] if cut_off else instance == true
        assert project.routing.wires(instance.slot) == whole.routing.wires(instance.slot)
    assert "offset 0x" in project.warnings[0] and f"slot {lost[0]:02X}" in project.warnings[0]
    assert project.to_bytes() == aodix.load(project.to_json().encode()).to_bytes() == data
    assert len(aodix.export_presets(project)[0]) == 4 - len(lost)
    assert aodix.export_reaper(project).report.left_out["plugins lost to damage"] == len(lost)

    aodix.repair(project)
    mended = reload(project)
    assert (mended.damage, mended.instances) == (None, project.instances)
    assert [finding for finding in aodix.check(mended) if finding.severity == "error"] == []


@pytest.mark.parametrize(
    "change", [-1, -24, -200, *(bytes(n) for n in (1, 2, 4, 300)), b"\x1a", b"junk" * 90], ids=str
)
def test_a_wrong_end_costs_no_plugin(change):
    whole = song(4201).to_bytes()
    project = aodix.load(whole[:change] if isinstance(change, int) else whole + change)
    assert (project.instances, project.damage.lost_slots) == (song(4201).instances, [])
    assert {each.layout for each in project.instances} == {"inferred"}
    aodix.repair(project)
    assert isinstance(change, int) or project.to_bytes() == whole


def test_a_cut_bank_keeps_its_whole_programs_and_is_filled_up():
    project = aodix.load(song(4203).to_bytes()[:-1])
    assert [len(each.programs) for each in project.instances] == [3, 0, 0, 2]
    assert aodix.repair(project).left_out == {"programs that were cut off": 1}
    assert reload(project).instance(40).programs[1:] == [
        Program(name="Sound 40 1", values=[0.5, 0.25]),
        Program(name="Sound 40 2", values=[0.5, 0]),  # its last value is program 0's
    ]


def test_edits_point_to_repair(run):
    Path("cut.adx").write_bytes(song(4201).to_bytes()[:-1])
    for words in (
        ["instance", "mute", "cut.adx", "02"],
        ["wire", "connect", "cut.adx", "02", "09"],
        ["upgrade", "cut.adx"],
    ):
        status, _, said = run("aodix", *words)
        assert status == 1 and "`aodix repair` first" in said.splitlines()[-1]
    assert "02 Plug 2" in run("aodix", "wire", "list", "cut.adx").out
    project = aodix.load("cut.adx")
    project.instance(2).muted = True
    with pytest.raises(aodix.InvalidValueError, match="aodix repair"):
        project.to_bytes()


def test_a_file_cut_inside_its_events_gives_those_that_are_there():
    data = song(4203).to_bytes()[: 0x2C6064 + 16 * 3 + 5]
    project = aodix.load(data)
    assert (project.events, "after 3 of its 4 events" in project.warnings[0]) == (song(4203).events[:3], True)
    assert aodix.load(project.to_json().encode()).to_bytes() == data
    assert aodix.repair(project).left_out["events that were cut off"] == 1
    assert struct.unpack_from("<i", project.to_bytes(), 0x2C6060) == (3,)


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data + b"junk"])
def test_damaged_gzip_gives_what_it_holds(damage):
    data = damage(gzip.compress(song(4201).to_bytes()))
    project = aodix.load(data)
    assert (project, project.to_bytes(compress=True), "gzip" in project.warnings[0]) == (
        song(4201),
        data,
        True,
    )
    assert aodix.check(project)[0].code == "damaged-gzip" and aodix.repair(project).changes
    assert aodix.load(project.to_bytes(compress=True)).warnings == []


def test_a_dump_of_release_1_0_with_an_unreadable_table_gives_its_plugins():
    data = song(4201).to_bytes()[:-1]
    document = json.loads(aodix.load(data).to_json()) | {"instances": [], "wires": []}
    del document["damage"]
    project = aodix.load(json.dumps(document).encode())
    assert (list(project.slots()), project.to_bytes()) == (SLOTS, data)


def test_damaged_projects_with_real_states():
    tally = judge_salvage(corpus(""), range(5000, 5030))
    assert tally["intact but not recovered"] <= 0.03 * tally["instances"]
    assert tally["wrong but inferred"] <= 0.01 * tally["instances"]


def test_a_record_does_not_run_into_the_head_of_a_damaged_neighbour():
    instances = [plugin(slot, parameters=24) for slot in range(4)]
    data = bytearray(aodix.Project(instances=instances, wires=stereo(1, "output")).to_bytes())
    at = data.index(b"Plug2.dll") + 40
    data[at : at + 512] = bytes(512)
    assert aodix.load(bytes(data)).instance(1).parameters == 24
