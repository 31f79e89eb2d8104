import json
import struct
from pathlib import Path

import pytest

import aodix
from aodix import OUTPUT, Program, ProgramsState, Project
from tests.helpers.generated import assemble, pack_chunk, pack_record
from tests.helpers.songs import corpus, plugin, put, reload, stereo


def one_program():
    return ProgramsState(programs=[Program(name="Init", values=[0.5, 1])])


def legacy():
    """A chunk, program 0 in use, another in use, no state, and a layout in doubt."""
    instances = [plugin(0), plugin(1, state=one_program()), plugin(2, state=one_program(), program=5)]
    instances += [plugin(3, state=aodix.NoState()), plugin(4, state=aodix.NoState())]
    project = reload(
        Project(instances=instances, wires=[w for slot in range(4) for w in stereo(slot, OUTPUT)])
    )
    assert [each.layout for each in project.instances] == ["inferred"] * 4 + ["ambiguous"]
    return project


def flags(project):
    data = project.to_bytes()
    return [data[data.index(each.path.encode()) - 1] for each in project.instances]


def codes(project, **options):
    return [
        (f.severity, f.code, f.slot)
        for f in aodix.check(project, **options)
        if f.code in ("blanked-programs", "stops-loading")
    ]


def test_without_plugins_each_record_gets_the_flag_that_harms_nothing():
    project = legacy()
    report = aodix.upgrade(project)
    again = reload(project)
    assert (flags(again), again.version, report.left_out) == ([2, 3, 5, 5, 1], 4203, {"unused programs": 1})
    assert again.instance(1).programs == one_program().programs and again.instance(2).program_lost
    assert "saving in Enhanced discards" in report.warnings[-1]
    assert codes(again) == [("warning", "stops-loading", 4)]
    assert aodix.load(again.to_json().encode()).to_bytes() == project.to_bytes()
    assert (aodix.upgrade(again).changes, again.to_bytes()) == ([], project.to_bytes())


def test_with_plugins_the_slots_keep_their_bytes(tmp_path):
    for slot in (2, 4):
        (tmp_path / f"plug{slot}.DLL").touch()
    project, before = legacy(), legacy().to_bytes()
    assert "skip 00 Plug 0, 01 Plug 1, 03 Plug 3" in aodix.upgrade(project, plugins=tmp_path).warnings[0]
    assert flags(project) == [2, 4, 1, 5, 1]
    table = slice(0x2C6064, len(before))
    assert sum(a != b for a, b in zip(before[table], project.to_bytes()[table], strict=True)) == 3
    assert codes(reload(project), plugin_folder=tmp_path) == []


@pytest.mark.parametrize("folder", [False, True])
def test_a_guess_stays_a_guess_and_is_not_learned(folder, tmp_path):
    project, facts = legacy(), aodix.PluginFacts()
    aodix.upgrade(project, plugins=tmp_path if folder else None)
    assert (reload(project).instance(4).layout, flags(project)[4]) == ("ambiguous", 5 if folder else 1)
    aodix.learn_facts(facts, [reload(project)])
    assert [fact.state for fact in facts.plugins] == ["chunk", "programs", "programs", "none"]


def test_no_other_way_into_an_extended_file_blanks_programs():
    by_version, by_copy, by_hand = legacy(), Project(version=4203), json.loads(legacy().to_json())
    by_version.version = by_hand["version"] = 4203
    for slot in range(5):
        by_copy.routing.copy(legacy(), slot, force=True)
    assert (flags(by_copy), reload(by_copy).instances) == ([2, 1, 1, 1, 1], legacy().instances)
    for project in (by_version, aodix.load(json.dumps(by_hand).encode())):
        assert (flags(project), reload(project).instances) == ([2, 3, 1, 5, 1], legacy().instances)
    stated = json.loads(Project(instances=[plugin(0, state=one_program())]).to_json()) | {"version": 4203}
    assert flags(aodix.load(json.dumps(stated).encode())) == [3]


def test_going_back_to_a_legacy_version_is_refused_where_it_would_misalign():
    project = legacy()
    aodix.upgrade(project)
    project.version = 4201
    with pytest.raises(aodix.InvalidValueError, match=r"instances\[2\].state: Aodix would misread"):
        project.to_bytes()


def test_check_finds_and_repair_mends_what_release_1_0_wrote():
    instances = [plugin(slot, state=one_program(), program_count=1, program=5 * slot) for slot in (0, 1)]
    project = reload(Project(version=4203, instances=instances))
    assert codes(project) == [("error", "blanked-programs", 1), ("warning", "blanked-programs", 0)]
    facts = aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id=plugin(0).unique_id, programs=64)])
    assert [severity for severity, _, _ in codes(project, plugin_facts=facts)] == ["error"] * 2
    aodix.repair(project, plugin_facts=facts)
    assert flags(project) == [3, 1]


def test_the_upgrade_holds_what_enhanced_itself_saved():
    project, resaved = (aodix.load(corpus(f"saved/upgrade{n}.adx.gz")) for n in ("-4201", "-resaved-4203"))
    aodix.upgrade(project)
    assert codes(resaved) == []
    for ours, theirs in zip(reload(project).instances, resaved.instances, strict=True):
        assert (ours.outputs, ours.parameters, ours.program) == (
            theirs.outputs,
            theirs.parameters,
            theirs.program,
        )
        assert ours.values_in_use in ([], theirs.values_in_use)
        assert theirs.state.kind != "chunk" or ours.state == theirs.state


def test_the_command(run):
    Path("song.adx").write_bytes(assemble({0: pack_record(pack_chunk(b"state"), b"\xff")}))
    assert run("aodix", "upgrade", "song.adx").err.endswith("song.upgraded.adx: saved\n")
    assert struct.unpack_from("<i", Path("song.upgraded.adx").read_bytes(), 4) == (4203,)


def test_stray_flags_of_a_legacy_file_do_not_become_extended_ones():
    project = Project(instances=[plugin(0, raw={"flag": b"\1"})])
    aodix.upgrade(project)
    assert flags(project) == [2]


@pytest.mark.parametrize(("ambiguous", "flag", "count"), [(False, 4, 1), (True, 3, 254)])
def test_a_missing_plugins_program_is_stored_to_be_skipped(tmp_path, ambiguous, flag, count):
    layout = "ambiguous" if ambiguous else "inferred"
    project = Project(instances=[plugin(0, state=one_program(), program=3, layout=layout), plugin(1)])
    aodix.upgrade(project, plugins=tmp_path)
    assert (flags(project), project.instance(0).program_count) == ([flag, 2], count)
    assert project.instance(1).program_count == 1


@pytest.mark.parametrize(
    ("instances", "present", "expected"),
    [
        ([], None, []),
        ([plugin(0, state=one_program())], None, ["4.2.0.1 may misread", "saving in Enhanced"]),
        (
            [plugin(0, layout="ambiguous")],
            None,
            ["is ambiguous", "4.2.0.1 may misread", "saving in Enhanced"],
        ),
        ([plugin(0)], [], ["will skip", "saving in Enhanced"]),
        ([plugin(0)], ["Plug0.dll"], ["that were found is lost", "saving in Enhanced"]),
    ],
    ids=["empty", "a moved program", "ambiguous", "missing", "found"],
)
def test_an_upgrade_warns_only_of_what_applies(tmp_path, instances, present, expected):
    put(tmp_path, dict.fromkeys(present or [], b""))
    report = aodix.upgrade(Project(instances=instances), plugins=None if present is None else tmp_path)
    assert len(report.warnings) == len(expected) and all(map(str.__contains__, report.warnings, expected))


@pytest.mark.parametrize(
    ("neighbour", "counted_by_aodix"),
    [
        *(({"program_count": count}, False) for count in (None, -1, 0, 1, 254)),
        ({"program_count": 2}, True),
        ({"state": ProgramsState(programs=one_program().programs * 2)}, True),
    ],
    ids=str,
)
def test_a_count_of_one_is_trusted_where_aodix_has_counted_the_others(tmp_path, neighbour, counted_by_aodix):
    put(tmp_path, {"Plug0.dll": b""})
    instances = [plugin(0, state=one_program(), program_count=1), plugin(1, **neighbour)]
    report = aodix.upgrade(project := Project(version=4203, instances=instances), plugins=tmp_path)
    assert project.instance(0).stored_as_legacy != counted_by_aodix and not report.warnings


def test_upgrading_again_tells_of_a_dropped_program_once_its_plugin_is_there(tmp_path):
    aodix.upgrade(project := legacy())
    put(tmp_path, {"Plug1.dll": b""})
    assert not aodix.upgrade(project, plugins=tmp_path).warnings and not project.instance(1).stored_as_legacy
    put(tmp_path, {"Plug2.dll": b""})
    assert "dropped the stored program of 02" in aodix.upgrade(project, plugins=tmp_path).warnings[0]
