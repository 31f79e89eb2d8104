"""Extended files whose programs are cut, zeroed, or followed by another file."""

import json
import random

import pytest

import aodix
from aodix import PluginFact, PluginFacts, Program, ProgramsState, Project
from tests.helpers.enhanced import region_offset
from tests.helpers.songs import note, plugin, reload, stereo


def bank(slot, count, parameters=4, **more):
    programs = [
        Program(name=f"Sound {n}", values=[(1 + (n + each) % 15) / 16 for each in range(parameters)])
        for n in range(count)
    ]
    return plugin(slot, state=ProgramsState(programs=programs), parameters=parameters, **more)


def song(*instances):
    return Project(version=4203, instances=list(instances), wires=stereo(0, "output"), events=[note()])


def counts(project):
    return [len(each.programs) for each in project.instances]


def lost(project):
    return [each.slot for each in aodix.check(project) if each.code == "lost-program"]


@pytest.mark.parametrize(("missing", "kept"), [(1, 3), (4, 3), (5, 2), (12, 1), (13, 0), (48, 0)])
def test_the_values_before_a_cut_are_kept(missing, kept):
    whole = song(bank(0, 4, program=2), bank(1, 2))
    first, _, in_use, _ = (each.values for each in whole.instance(0).programs)
    project = aodix.load(aodix.load(whole.to_bytes()[: -96 - missing]).to_json().encode())
    assert (lost(project), project.damage.kinds, project.damage.is_harmless) == ([0], ["cut"], False)
    report = aodix.repair(project)
    assert reload(project).instance(0).values_in_use == in_use[:kept] + first[kept:]
    assert (f"its first {kept} values are kept" if kept else "a copy of program 0") in report.warnings[0]
    assert [each.name for each in project.instance(1).programs] == ["Sound 0", "(lost)"]
    assert report.left_out == {"programs in use": 1, "programs that were cut off": 3}


@pytest.mark.parametrize("count", [0, -1, 8])
def test_so_are_those_of_a_plugin_that_stores_only_its_values(count):
    only = {"program_count": count, "raw": {"flag": b"\3"} if count > 0 else {}}
    whole = song(bank(0, 1, **only), bank(1, 1, **only))
    project = aodix.load(whole.to_bytes()[: -48 - 8])
    assert "its first 2 values are kept" in aodix.repair(project).warnings[0]
    assert [each.values_in_use for each in reload(project).instances] == [[1 / 16, 2 / 16, 0.5, 0.5], []]


@pytest.mark.parametrize(
    ("sizes", "parameters", "records", "held"),
    [
        ((300, 4), 4, 2, [300, 2]),
        ((300, 4), 9, 2, [300, 2]),
        ((300, 4), 4, 32, [271, 1]),
        ((4, 512), 4, 1, [4, 511]),
        ((256, 4), 4, 13, [246, 1]),
        ((4, 300), 4, 255, [4, 45]),
    ],
)
def test_a_cut_by_whole_programs_is_seen_though_the_count_has_wrapped(sizes, parameters, records, held):
    whole = song(bank(0, sizes[0], parameters), bank(1, sizes[1], program=sizes[1] - 1))
    project = aodix.load(whole.to_bytes()[: -48 * records])
    assert (counts(project), lost(project), project.damage.kinds) == (held, [1], ["cut"])
    aodix.repair(project)
    assert counts(reload(project)) == list(sizes)


@pytest.mark.parametrize("padding", [0, 1, 4096])
@pytest.mark.parametrize("sizes", [(1, 4), (300, 4), (32, 256)])
@pytest.mark.parametrize(
    "neighbour",
    [Project().to_bytes(), random.Random(0).randbytes(48 * 256), b"A letter.\r\n" * 3000],
    ids=len,
)
def test_what_follows_a_project_never_becomes_programs(padding, sizes, neighbour):
    whole = song(bank(0, sizes[0], program_count=1 if sizes[0] == 1 else None), bank(1, sizes[1]))
    project = aodix.load(whole.to_bytes() + bytes(padding) + neighbour)
    assert (project.instances, project.damage) == (whole.instances, None)
    assert project.trailing == bytes(padding) + neighbour


@pytest.mark.parametrize(
    ("zeros", "sign"),
    [
        (48, None),
        (96, None),
        (100, "last 1 values"),
        (112, "last 4 values"),
        (144, "its name and all"),
        (200, "its name and all"),
    ],
)
def test_a_sound_in_use_that_is_zeros_is_told(zeros, sign):
    data = song(bank(0, 6, program=3)).to_bytes()
    project = aodix.load(data[:-zeros] + bytes(zeros))
    said = [each.message for each in aodix.check(project) if each.code == "lost-program"]
    assert [sign in message for message in said] == [True] * bool(sign)
    assert aodix.repair(project).warnings == [f"not mended: {message}" for message in said]


def test_zeros_that_a_plugin_may_well_have_are_not():
    off = plugin(0, parameters=1, state=ProgramsState(programs=[Program(values=[0])]), program_count=0)
    programs = [Program(name=name, values=[1, 0]) for name in "ab"] + [Program(values=[0, 0])]
    assert lost(song(off, plugin(1, state=ProgramsState(programs=programs), program=1))) == []


@pytest.mark.parametrize("version", [4201, 4203])
@pytest.mark.parametrize("parameters", [2, 9])
@pytest.mark.parametrize("missing", [1, 2])
def test_a_cut_in_the_controllers_is_never_misread_and_facts_save_the_plugin(version, parameters, missing):
    whole = song(bank(0, 3 if version == 4203 else 1, parameters))
    whole.version = version
    data = whole.to_bytes()
    data = data[: data.index(b"\xff" * parameters + bytes(255), 0x2C6064) + parameters - missing]
    assert (aodix.load(data).instances, aodix.load(data).damage.lost_slots) == ([], [0])
    fact = PluginFact(
        unique_id=whole.instance(0).unique_id, outputs=2, state="programs", parameters=parameters
    )
    project = aodix.load(data, plugin_facts=PluginFacts(plugins=[fact]))
    assert project.damage.faults == [f"offset 0x{len(data):X}: it is cut short or overwritten"]
    aodix.repair(project)
    assert (reload(project).instances, project.wires) == ([bank(0, 1, parameters)], whole.wires)


def test_whether_damage_is_harmless_does_not_depend_on_its_words():
    whole = Project(instances=[plugin(0)], wires=stereo(0, "output")).to_bytes()
    for data, kinds, harmless in ((whole + b"junk", ["extra-bytes"], True), (whole[:-1], ["cut"], False)):
        document = json.loads(aodix.load(data).to_json())
        reworded = document | {
            "damage": document["damage"]
            | {"faults": ["Bytes folgen, follow its end"[: 12 if harmless else 99]]}
        }
        del document["damage"]["kinds"]  # as release 1.2.0 dumped it
        for each in (reworded, document):
            damage = aodix.load(json.dumps(each).encode()).damage
            assert (damage.kinds, damage.is_harmless) == (kinds, harmless)
    old = ["0x1: the table of the plugins' shapes is overwritten for 00", "0x2: it is overwritten"]
    assert aodix.Damage(faults=old, checksum=0).kinds == ["overwritten-shapes", "overwritten"]


def test_a_region_of_zeros_is_no_bank_of_any_size():
    data = song(bank(0, 8, program=5), bank(1, 8)).to_bytes()
    project = aodix.load(data[: region_offset(data)].ljust(len(data), b"\0"))
    assert (counts(project), lost(project), project.damage.kinds) == ([1, 1], [0], ["overwritten"])
    assert "but damaged" in aodix.upgrade(project).warnings[0]
    aodix.repair(project)
    assert [reload(project).storage(slot) for slot in (0, 1)] == [aodix.Storage.AS_LEGACY] * 2
    assert reload(Project(version=4203, instances=[plugin(0, layout="ambiguous")])).damage is None


@pytest.mark.parametrize(
    ("sizes", "ids", "in_use"),
    [
        ((44, 300), (1, 1), 299),
        ((300, 44), (1, 2), 0),
        ((44, 300), (1, 2), 44),
        ((300, 300, 44), (1, 1, 2), 0),
    ],
)
def test_twins_and_the_program_in_use_tell_whose_count_has_wrapped(sizes, ids, in_use):
    whole = song(
        *(bank(slot, size, unique_id=each) for slot, (size, each) in enumerate(zip(sizes, ids, strict=True)))
    )
    whole.instances[-1].program = in_use
    assert counts(reload(whole)) == list(sizes)


@pytest.mark.parametrize("sizes", [(300, 5), (5, 300), (512, 8), (5, 512)])
def test_in_a_cut_file_a_round_number_of_programs_is_the_likelier(sizes):
    project = aodix.load(song(bank(0, sizes[0]), bank(1, sizes[1])).to_bytes()[:-48])
    assert counts(project) == [sizes[0], sizes[1] - 1]
