"""An instance on its way into a project of another version or code page, and a bank that was cut off."""

import pytest

import aodix
from aodix import Program, ProgramsState, Project
from aodix.edit.cut_banks import fill_up
from aodix.model.storage import is_cut
from tests.helpers.songs import plugin, reload

LEGACY, EXTENDED = 4201, 4203


def bank(count):
    return ProgramsState(programs=[Program(name=str(n), values=[0, 1]) for n in range(count)])


def copied(home, target, **more):
    song = Project(version=target)
    report = song.routing.copy(Project(version=home, instances=[plugin(0, **more)]), 0)
    return song.instance(0), report.warnings


@pytest.mark.parametrize(
    ("more", "program", "kept", "said"),
    [
        ({"state": bank(5), "program": 3}, 0, ["3"], "without its 4 other programs"),
        ({"state": bank(2), "program": 1}, 0, ["1"], "without its 1 other program"),
        ({"state": bank(1), "program": 3, "raw": {"flag": b"\1", "shape": b"1234"}}, 3, ["0"], None),
        ({"state": bank(1), "program": 3, "program_count": 1, "raw": {"flag": b"\3"}}, 0, ["0"], None),
        ({"state": bank(1), "program": 3, "program_count": 254, "raw": {"flag": b"\3"}}, 3, ["0"], None),
        (
            {"state": bank(1), "program": 3, "program_count": 0, "raw": {"flag": b"\3"}},
            3,
            [],
            "without programs",
        ),
    ],
    ids=["a bank", "two", "as legacy", "the current one", "a guess", "no programs"],
)
def test_into_a_legacy_project_goes_the_sound_in_use(more, program, kept, said):
    instance, warnings = copied(EXTENDED, LEGACY, **more)
    assert (instance.program, [each.name for each in instance.programs]) == (program, kept)
    assert [each.endswith(said) for each in warnings] == ([True] if said else [])
    assert (instance.program_count, instance.raw) == (None, {})


def test_a_dropped_program_cannot_go_back():
    with pytest.raises(aodix.EditError, match="has no saved program"):
        copied(EXTENDED, LEGACY, state=aodix.NoState(), program_count=1, raw={"flag": b"\5"})


@pytest.mark.parametrize(
    ("home", "target", "more", "as_legacy"),
    [
        (LEGACY, EXTENDED, {}, False),
        (LEGACY, EXTENDED, {"state": aodix.NoState()}, True),
        (LEGACY, LEGACY, {"state": bank(1)}, False),
        (EXTENDED, EXTENDED, {"state": bank(1)}, True),
        (EXTENDED, EXTENDED, {"state": bank(1), "program_count": 0}, False),
        (EXTENDED, EXTENDED, {"state": bank(2)}, False),
        (EXTENDED, EXTENDED, {}, False),
    ],
)
def test_a_record_is_left_to_the_plugin_where_its_programs_are_not_counted(home, target, more, as_legacy):
    assert copied(home, target, **more)[0].stored_as_legacy == as_legacy


def test_between_legacy_projects_even_odd_bytes_are_copied():
    assert copied(LEGACY, LEGACY, raw={"flag": b"\7"})[0].raw == {"flag": b"\7"}


def test_bytes_of_another_code_page_stay_behind():
    raw = {"name": "Бас\0junk".encode("cp1251"), "path": b"a.dll\0junk"}
    song = Project(encoding="utf-8")
    song.routing.copy(Project(encoding="cp1251", instances=[plugin(0, "Бас", path="a.dll", raw=raw)]), 0)
    assert list(song.instance(0).raw) == ["path"] and reload(song).instance(0).name == "Бас"


@pytest.mark.parametrize(
    ("held", "counted", "raw", "cut"),
    [(1, 2, {}, True), (2, 2, {}, False), (1, None, {}, False), (1, 2, {"flag": b"\3"}, False)],
)
def test_a_bank_is_cut_if_the_file_counted_more_of_it(held, counted, raw, cut):
    assert is_cut(plugin(0, state=bank(held), program_count=counted, raw=raw)) == cut


@pytest.mark.parametrize(
    ("in_use", "size"),
    [(0, 10), (9, 10), (10, 266), (265, 266), (266, 522), (521, 522), (522, 10), (700, 10)],
)
def test_a_count_that_has_wrapped_around_is_raised_to_the_program_in_use(in_use, size):
    instance = plugin(0, state=bank(3), program_count=10, program=in_use)
    fill_up(instance, report := aodix.Report())
    assert len(instance.programs) == size and report.left_out["programs that were cut off"] == size - 3
    assert bool(report.warnings) == (in_use > 0)
    instance.programs[-1].values[0] = 0.5
    assert instance.programs[-2] == Program(name="(lost)", values=[0, 1])
