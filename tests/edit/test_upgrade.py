import json
import struct
from pathlib import Path

import pytest

import aodix
from aodix import OUTPUT, Program, ProgramsState, Project, Wire
from tests.helpers.generated import assemble, pack_chunk, pack_record
from tests.helpers.songs import corpus, note, plugin, reload, stereo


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


def wired(project):
    return sorted(
        (str(w.source), w.source_pin, str(w.target), w.target_pin, round(w.amplitude, 3))
        for w in project.wires
    )


def test_replacing_keeps_the_slot_and_drops_what_only_the_old_plugin_knew(run, sample):
    sample.save("song.adx")
    said = run(
        "aodix", "instance", "replace", "song.adx", "Felt Keys", "--from", "song.adx", "03", "-o", "new.adx"
    ).err
    new = aodix.load("new.adx")
    assert (new.instance(1).name, new.instance(1).state, new.wires) == (
        "Small Kit",
        sample.instance(3).state,
        sample.wires,
    )
    assert (new.timeline().notes, new.timeline().automation) == (sample.timeline().notes, [])
    assert said.endswith("left out: controller assignments (1), automation steps (16)\n")
    other = Project(instances=[plugin(7, unique_id=sample.instance(1).unique_id, parameters=4)])
    assert not sample.routing.replace(1, other, 7).left_out
    assert (sample.instance(1).controllers[0], len(sample.timeline().automation)) == (74, 16)


def test_replacing_adapts_stereo_to_mono_and_back():
    project = Project(
        instances=[plugin(0), plugin(1, outputs=4)], wires=stereo(0, 1) + stereo(1, OUTPUT, 0.5)
    )
    before = wired(project)
    project.wires += [Wire(source=1, source_pin=3, target=OUTPUT), Wire(source=0, target=1, target_pin=2)]
    other = Project(instances=[plugin(5, outputs=1, inputs=1), plugin(6, inputs=2)])
    assert project.routing.replace(1, other, 5).left_out == {"wires that no longer fit": 2}
    assert wired(project) == [
        ("0", 0, "1", 0, 0.5),
        ("0", 1, "1", 0, 0.5),
        ("1", 0, "output", 0, 0.25),
        ("1", 0, "output", 1, 0.25),
    ]
    project.routing.replace(1, other, 6)
    assert wired(reload(project)) == before


def test_a_slot_whose_plugin_is_gone_can_be_filled():
    project = Project(events=[note(instance=4)], instances=[plugin(0)], wires=stereo(0, 4))
    project.routing.replace("04", Project(instances=[plugin(9)]), 9)
    assert (project.instance(4).name, len(project.wires)) == ("Plug 9", 2)
    with pytest.raises(aodix.NotFoundError):
        project.routing.replace("05", project, 0)
