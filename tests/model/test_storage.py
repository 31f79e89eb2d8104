"""How instances are stored, against the bytes that Aodix reads."""

import pytest

import aodix
from aodix import NoState, Program, ProgramsState, Project, Storage
from tests.helpers.enhanced import EVENTS_AT, region_offset
from tests.helpers.songs import plugin, reload, stereo


def bank(count):
    return ProgramsState(programs=[Program(name=f"Sound {n}", values=[0.5, 1]) for n in range(count)])


@pytest.mark.parametrize(
    ("fields", "storage", "flag", "count"),
    [
        ({}, Storage.CHUNK, 2, 1),
        ({"program_count": 128}, Storage.CHUNK, 2, 128),
        ({"raw": {"flag": b"\1"}}, Storage.AS_LEGACY, 1, 1),
        ({"layout": "ambiguous"}, Storage.AS_LEGACY, 1, 0),
        ({"layout": "ambiguous", "program_count": 254}, Storage.CHUNK, 2, 254),
        ({"state": bank(2)}, Storage.BANK, 4, 2),
        ({"state": bank(257)}, Storage.BANK, 4, 1),
        ({"state": bank(1), "program_count": 1}, Storage.BANK_OF_ONE, 4, 1),
        ({"state": bank(1), "program_count": 0}, Storage.VALUES, 3, 0),
        ({"state": bank(1), "program_count": -1}, Storage.VALUES, 3, 255),
        ({"state": bank(1)}, Storage.CURRENT_PROGRAM, 3, 1),
        ({"state": bank(1), "program": 1}, Storage.AS_LEGACY, 1, 1),
        (
            {"state": bank(1), "program": 5, "program_count": 8, "raw": {"flag": b"\3"}},
            Storage.CURRENT_PROGRAM,
            3,
            8,
        ),
        ({"state": bank(1), "program_count": 254, "raw": {"flag": b"\3"}}, Storage.GUESSED_PROGRAM, 3, 254),
        ({"state": NoState()}, Storage.NO_STATE, 5, 0),
        ({"state": NoState(), "program_count": 1, "raw": {"flag": b"\5"}}, Storage.PROGRAM_DROPPED, 5, 1),
        ({"state": NoState(), "program_count": 2, "raw": {"flag": b"\5"}}, Storage.NO_STATE, 5, 2),
        ({"state": NoState(), "program_count": 1, "raw": {"flag": b"\7"}}, Storage.NO_STATE, 7, 1),
        ({"state": NoState(), "raw": {"flag": b"\7"}}, Storage.NO_STATE, 5, 0),
    ],
)
def test_each_way_has_its_flag_and_count_and_reads_back(fields, storage, flag, count):
    project = Project(version=4203, instances=[plugin(0, **fields)], wires=stereo(0, "output"))
    data = project.to_bytes()
    assert (project.storage(0), data[EVENTS_AT], data[region_offset(data) + 1]) == (storage, flag, count)
    again = aodix.load(data)
    assert (again.storage(0), again, again.to_bytes()) == (storage, project, data)
    assert (storage.can_be_skipped, storage.flag) == (flag != 1, min(flag, 5))
    assert storage.may_need_plugin_missing == (storage in (Storage.BANK_OF_ONE, Storage.GUESSED_PROGRAM))


@pytest.mark.parametrize(
    ("fields", "flag"),
    [({}, 1), ({"raw": {"flag": b"\x09"}}, 9), ({"raw": {"flag": b"\3"}, "program_count": 8}, 1)],
)
def test_a_legacy_project_has_one_way(fields, flag):
    project = Project(instances=[plugin(0, **fields)])
    assert (project.storage(0), project.to_bytes()[EVENTS_AT]) == (Storage.AS_LEGACY, flag)


@pytest.mark.parametrize(
    ("fields", "lost", "saved"),
    [
        ({"state": bank(2), "program": 1}, False, 1),
        ({"state": bank(2), "program": 2}, True, 0),
        ({"state": bank(2), "program": -1}, False, 0),
        ({"state": bank(1), "program": 2, "program_count": 0}, False, 0),
        ({"state": bank(1), "program": 2, "raw": {"flag": b"\3"}}, True, 0),
        ({"state": bank(1), "program": 2, "program_count": 4, "raw": {"flag": b"\3"}}, False, 0),
        ({"state": bank(2), "program": 2, "program_count": 0, "raw": {"flag": b"\3"}}, True, 0),
        ({"program": 2}, False, 0),
        ({"program_count": 1, "raw": {"flag": b"\5"}}, False, 0),
    ],
)
def test_whether_the_program_in_use_is_there(fields, lost, saved):
    instance = plugin(0, **fields)
    assert (instance.program_lost, instance.saved_program) == (lost, saved)


@pytest.mark.parametrize(
    ("fields", "suffix"),
    [
        ({}, "fxp"),
        ({"program_count": 1}, "fxb"),
        ({"program_count": 1, "raw": {"flag": b"\3"}}, "fxp"),
        ({"program_count": 0}, "fxp"),
    ],
)
def test_one_program_is_a_bank_only_where_it_was_counted(fields, suffix):
    (preset,), _ = aodix.export_presets(Project(version=4203, instances=[plugin(0, state=bank(1), **fields)]))
    assert preset.file_name.endswith(suffix)


def test_diff_and_a_second_upgrade_tell_what_stops_the_loading(tmp_path):
    (tmp_path / "Plug0.dll").touch()
    for_any, for_these = (Project(instances=[plugin(0), plugin(1)]) for _ in range(2))
    aodix.upgrade(for_any)
    aodix.upgrade(for_these, plugins=tmp_path)
    (difference,) = aodix.diff(reload(for_any), reload(for_these))
    assert difference.message.startswith("00 Plug 0 is now stored as in a legacy project, so loading stops")
    assert "loading stops at 00 Plug 0 if" in aodix.upgrade(for_these).warnings[0]
    assert aodix.upgrade(for_any) == aodix.Report()


def test_a_table_of_shapes_that_aodix_would_not_write_survives():
    project = Project(version=4203, instances=[plugin(0, raw={"flag": b"\1"})], wires=stereo(0, "output"))
    data = bytearray(project.to_bytes())
    data[region_offset(data) : region_offset(data) + 8] = bytes([0, 0, 0, 0, 9, 8, 7, 6])
    assert aodix.load(aodix.load(bytes(data)).to_json().encode()).to_bytes() == data


def test_a_single_program_that_nobody_counted_stays_so_in_json():
    project = Project(version=4203, instances=[plugin(0, state=bank(1))])
    assert aodix.load(project.to_json().encode()).storage(0) is Storage.CURRENT_PROGRAM
