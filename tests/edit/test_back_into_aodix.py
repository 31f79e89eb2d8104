"""Projects that go back into Aodix, judged by a model of its loader."""

import random

import pytest

import aodix
from aodix import Program, ProgramsState, Project
from tests.helpers.enhanced import SHAPES_SIZE, RealPlugin, region_offset, sounds, windows_program
from tests.helpers.songs import note, plugin, reload, stereo

# Two neighbours have records of one size, so only their content and their programs in use tell them apart.
PLUGINS = {0: RealPlugin(2, 3, 8), 1: RealPlugin(2, 5, 4), 2: RealPlugin(2, 2, 1, True)}
PLUGINS |= {3: RealPlugin(2, 5, 16), 130: RealPlugin(2, 7, 6)}
IN_USE = {0: 0, 1: 3, 2: 0, 3: 9, 130: 2}


def bank(slot, count):
    values = [[(slot % 7 + n + 1) / 32] * PLUGINS[slot].parameters for n in range(count)]
    return ProgramsState(programs=[Program(name=f"Sound {n}", values=each) for n, each in enumerate(values)])


def studio(version=4203):
    instances = []
    for slot, real in PLUGINS.items():
        state = {} if real.chunks else {"state": bank(slot, real.programs if version == 4203 else 1)}
        instances.append(plugin(slot, parameters=real.parameters, program=IN_USE[slot], **state))
    wires = [wire for slot in PLUGINS for wire in stereo(slot, "output")]
    events = [note(instance=slot) for slot in PLUGINS]
    return Project(version=version, instances=instances, wires=wires, events=events).to_bytes()


def repaired(data, **options):
    project = aodix.load(data)
    return aodix.repair(project, **options), project.to_bytes()


def plugin_folder(folder, slots, machine=0x14C):
    folder.mkdir(exist_ok=True)
    for slot in slots:
        (folder / f"Plug{slot}.dll").write_bytes(windows_program(machine))
    return folder


@pytest.mark.parametrize(
    ("start", "junk"),
    [
        (0, bytes(512)),
        (0, bytes(SHAPES_SIZE)),
        (4, bytes(4)),
        (0, random.Random(1).randbytes(700)),
        (1, b"\x0c"),
    ],
    ids=["half", "whole", "one entry", "random", "one count"],
)
def test_an_overwritten_shape_table_is_found_and_its_repair_sounds_the_same(start, junk):
    whole = studio()
    at = region_offset(whole) + start
    damaged = whole[:at] + junk + whole[at + len(junk) :]
    project = aodix.load(damaged)
    assert [(f.severity, f.code) for f in aodix.check(project)] == [("warning", "unreadable-table")]
    assert aodix.load(project.to_json().encode()).to_bytes() == damaged
    mended = repaired(damaged)[1]
    assert sounds(mended, PLUGINS) == sounds(whole, PLUGINS)
    assert sounds(mended, PLUGINS, missing=[0, 1]) == sounds(whole, PLUGINS, missing=[0, 1])
    assert not aodix.check(aodix.load(mended))


def test_bytes_after_the_programs_survive_the_repair_of_a_shape_table():
    whole = studio() + b"later notes"
    at = region_offset(whole)
    assert (
        repaired(whole[:at] + bytes(512) + whole[at + 512 :])[1][at + SHAPES_SIZE :]
        == whole[at + SHAPES_SIZE :]
    )


@pytest.mark.parametrize("kept", [10, SHAPES_SIZE, SHAPES_SIZE + 100, SHAPES_SIZE + 500])
def test_a_cut_extended_file_names_the_lost_programs_and_still_opens_in_both_programs(kept):
    whole = studio()
    report, mended = repaired(whole[: region_offset(whole) + kept])
    assert sounds(mended, PLUGINS, enhanced=False) == sounds(whole, PLUGINS, enhanced=False)
    before, after = sounds(whole, PLUGINS), sounds(mended, PLUGINS)
    changed = [slot for slot in PLUGINS if before[slot] != after[slot]]
    named = [slot for slot in PLUGINS if any(f"Plug {slot} uses program" in each for each in report.warnings)]
    assert changed == named and 130 in named and report.left_out["programs in use"] == len(named)
    assert all(after[slot] is None or any(after[slot]) for slot in changed)


def test_a_file_cut_before_its_counts_skips_the_plugins_that_are_known_to_be_missing(tmp_path):
    whole = studio()
    mended = repaired(whole[: region_offset(whole)], plugin_folder=plugin_folder(tmp_path, [1, 2]))[1]
    assert sounds(mended, PLUGINS, missing=[0, 3, 130]).keys() == {1, 2}


def test_a_bank_of_over_256_programs_is_filled_up_to_the_one_in_use():
    instance = plugin(0, parameters=3, program=280, state=bank(0, 300))
    whole = Project(version=4203, instances=[instance], wires=stereo(0, "output")).to_bytes()
    mended = repaired(whole[: region_offset(whole) + SHAPES_SIZE + 500])[1]
    assert len(aodix.load(mended).instance(0).programs) == 300


def wiped(name, unique_id=0x50616421):
    return plugin(9, name, path="", unique_id=unique_id)


@pytest.mark.parametrize("name", ["Plug0", "Plug9", "Plug"])
def test_a_wiped_path_is_never_the_file_of_another_plugin(tmp_path, name):
    project = Project(instances=[plugin(0), wiped(name)])
    aodix.repair(project, plugin_folder=plugin_folder(tmp_path, [0]))
    assert project.instance(9).file_name.lower() != "plug0.dll"


def test_a_wiped_path_takes_a_file_of_its_name_but_not_one_that_only_begins_alike(tmp_path):
    for name in ("mdaPad.dll", "mdaLag.dll"):
        (tmp_path / name).write_bytes(windows_program())
    for name, expected in (("mda Pad", "mdaPad.dll"), ("mda Dub", "mdaDub.dll")):
        project = Project(instances=[wiped(name)])
        aodix.repair(project, plugin_folder=tmp_path)
        assert project.instance(9).file_name == expected


def test_a_64_bit_file_counts_as_missing_and_the_32_bit_one_is_chosen(tmp_path):
    plugin_folder(tmp_path / "a64", PLUGINS, 0x8664)
    plugin_folder(tmp_path / "b32", [1, 2, 3, 130])
    project = aodix.load(studio(4201))
    (finding,) = (f for f in aodix.check(project, plugin_folder=tmp_path) if f.code == "missing-plugin")
    assert finding.slot == 0 and "64-bit" in finding.message
    assert any("64-bit" in each for each in aodix.upgrade(project, plugins=tmp_path).warnings)
    assert 1 in sounds(project.to_bytes(), PLUGINS, missing=[0])
    project.routing.relocate_to(tmp_path)
    assert [each.path for each in project.instances[:2]] == [
        "C:\\VST\\Plug0.dll",
        str(tmp_path / "b32/Plug1.dll"),
    ]


@pytest.mark.parametrize("ambiguous", [False, True])
@pytest.mark.parametrize("slot", [0, 1])
def test_a_record_that_was_written_to_be_skipped_is_copied_as_one_that_loads(tmp_path, slot, ambiguous):
    donor, target = aodix.load(studio(4201)), aodix.load(studio())
    donor.instance(slot).layout = "ambiguous" if ambiguous else "inferred"
    aodix.upgrade(donor, plugins=tmp_path)
    target.routing.replace(slot, reload(donor), slot, force=True)
    expected = sounds(studio(), PLUGINS) | {slot: sounds(studio(4201), PLUGINS)[slot]}
    assert sounds(target.to_bytes(), PLUGINS) == expected


def test_a_cut_bank_is_copied_whole():
    whole, target = studio(), aodix.load(studio())
    target.routing.replace(0, aodix.load(whole[: region_offset(whole) + SHAPES_SIZE + 100]), 0)
    assert sounds(target.to_bytes(), PLUGINS) == sounds(whole, PLUGINS)


def test_upgrading_again_follows_the_plugins_that_come_and_go(tmp_path):
    original = studio(4201)
    project = aodix.load(original)
    aodix.upgrade(project, plugins=plugin_folder(tmp_path / "then", [1, 2]))
    project = reload(project)
    report = aodix.upgrade(project, plugins=plugin_folder(tmp_path / "now", [0, 2, 3, 130]))
    expected = {slot: sound for slot, sound in sounds(original, PLUGINS).items() if slot != 1}
    assert sounds(project.to_bytes(), PLUGINS, missing=[1]) == expected and len(report.changes) == 4


def test_a_project_that_enhanced_saved_is_not_upgraded_again(tmp_path):
    project = aodix.load(studio())
    project.instances.append(
        plugin(200, state=ProgramsState(programs=[Program(values=[1, 1])]), program_count=1)
    )
    before = project.to_bytes()
    assert not aodix.upgrade(project, plugins=plugin_folder(tmp_path, [200])).changes
    assert project.to_bytes() == before


def test_an_upgrade_says_what_it_risks():
    project = aodix.load(studio(4201))
    project.instance(2).layout = "ambiguous"
    project.instance(3).path = ""
    project.instance(130).path, project.instance(130).raw["path"] = "", bytes(32) + b"ins\\Plug130.dll"
    said = "\n".join(aodix.upgrade(project).warnings)
    assert "01 Plug 1 uses program 3" in said and "the sound may change" in said and "as before" not in said
    assert "if loading does stop at 02 Plug 2, then 00 Plug 0 lose" in said
    assert (
        "cannot find the plugin of 03 Plug 3 " in said
        and "path of 82 Plug 130 is wiped up to the file" in said
    )
