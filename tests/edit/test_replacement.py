"""`routing.replace`: what becomes of the wires, automation and controllers of the slot."""

import pytest

import aodix
from aodix import OUTPUT, Project, Wire
from tests.helpers.songs import note, plugin, reload, stereo

PAIR, SUM, SPREAD = [(0, 0), (1, 1)], [(0, 0), (1, 0)], [(0, 0), (0, 1)]


def replaced(old, new, incoming=(), outgoing=(), gain=0.5, more=()):
    """Slot 1 is fed by slot 0. Gives its wires in and out, as pins with the change of amplitude, and the report."""
    wires = [Wire(source=0, source_pin=a, target=1, target_pin=b, gain=gain) for a, b in incoming]
    wires += [Wire(source=1, source_pin=a, target=OUTPUT, target_pin=b, gain=gain) for a, b in outgoing]
    song = Project(instances=[plugin(0, outputs=4), plugin(1, **old), plugin(2)], wires=[*wires, *more])
    report = song.routing.replace(1, Project(instances=[plugin(9, **new)]), 9)
    ends = (song.routing.wires(0, 1, kind="audio"), song.routing.wires(1, OUTPUT))
    return *(
        [(w.source_pin, w.target_pin, round(w.amplitude / gain**2, 4)) for w in each] for each in ends
    ), report


@pytest.mark.parametrize(
    ("had", "has", "pins", "expected"),
    [
        (2, 1, PAIR, [(0, 0, 1), (0, 1, 1)]),
        (2, 1, SUM, [(0, 0, 2)]),
        (4, 1, [(1, 0), (2, 1)], [(0, 0, 1)]),
        (1, 1, SPREAD, [(0, 0, 1), (0, 1, 1)]),
        (1, 1, [(0, 1)], [(0, 1, 1)]),
        (1, 2, [(0, 2), (0, 3), (0, 4)], [(0, 2, 1), (0, 4, 1), (1, 3, 1)]),
        (2, 4, [(1, 0)], [(1, 0, 1)]),
        (2, 0, PAIR, []),
    ],
)
def test_outputs_are_fitted(had, has, pins, expected):
    assert replaced({"outputs": had}, {"outputs": has, "inputs": 2}, outgoing=pins)[1] == expected


@pytest.mark.parametrize(
    ("old", "new", "pins", "expected"),
    [
        ({}, {"inputs": 1}, PAIR, [(0, 0, 0.5), (1, 0, 0.5)]),
        ({}, {"inputs": 1}, [(1, 1)], [(1, 0, 1)]),
        ({}, {"inputs": 1}, [(0, 0)], [(0, 0, 1)]),
        ({}, {"outputs": 1}, PAIR, [(0, 0, 0.5), (1, 0, 0.5)]),
        ({}, {"outputs": 4}, [*PAIR, (2, 2)], [(0, 0, 1), (1, 1, 1)]),
        ({}, {}, [(0, 0)], [(0, 0, 1)]),
        ({"inputs": 1}, {}, [(1, 0)], [(1, 0, 1), (1, 1, 1)]),
        ({"inputs": 1}, {"inputs": 1}, SUM, [(0, 0, 1), (1, 0, 1)]),
        ({"outputs": 1}, {}, SUM, [(0, 0, 1), (0, 1, 1), (1, 0, 1), (1, 1, 1)]),
        ({"outputs": 1}, {}, PAIR, [(0, 0, 1), (1, 1, 1)]),
        ({"outputs": 1, "inputs": 2}, {}, [(0, 0)], [(0, 0, 1)]),
    ],
    ids=str,
)
def test_inputs_are_fitted(old, new, pins, expected):
    assert replaced(old, new, incoming=pins)[0] == expected


def test_only_audio_that_comes_in_shows_a_plugin_to_be_mono():
    midi_in = Wire(kind="midi", source=2, target=1, target_pin=1)
    assert replaced({"outputs": 1}, {}, [(0, 0)], SPREAD, more=[midi_in])[0] == [(0, 0, 1), (0, 1, 1)]


def test_a_gain_stays_as_it_was_or_within_what_aodix_can_set():
    _, outgoing, report = replaced({}, {"outputs": 1}, outgoing=SUM, gain=1)
    assert outgoing == [(0, 0, 1)] and report.warnings[0].endswith("is 6.0 dB quieter")
    song = Project(
        instances=[plugin(0)], wires=[w.model_copy(update={"gain": 1.5}) for w in stereo(0, OUTPUT)]
    )
    song.routing.replace(0, Project(instances=[plugin(9)]), 9)
    assert [wire.gain for wire in song.wires] == [1.5, 1.5]


@pytest.mark.parametrize(
    ("new", "incoming", "outgoing", "said"),
    [
        ({"inputs": 2}, PAIR, [(2, 0)], ["Plug 9 has no such output"]),
        ({}, [], [(2, 0)], ["Plug 9 has no such output"]),
        ({"inputs": 2}, [(0, 2)], PAIR, ["Plug 9 has no such input"]),
        ({}, [(0, 2)], PAIR, ["Plug 9 may have no such input"]),
        ({}, PAIR, [], ["Aodix will crash"]),
    ],
)
def test_what_no_longer_fits_or_may_not_is_told(new, incoming, outgoing, said):
    midi_in = Wire(kind="midi", source=2, target=1)
    *_, report = replaced({"outputs": 4}, new, incoming, outgoing, more=[midi_in])
    assert len(report.warnings) == len(said) and all(map(str.endswith, report.warnings, said))


@pytest.mark.parametrize(
    ("fed_at_home", "same_plugin", "outputs", "is_certain"),
    [
        (2, False, 2, True),
        (3, False, 2, True),
        (1, False, 2, False),
        (1, False, 1, True),
        (0, False, 0, False),
        (0, True, 2, True),
        (0, False, 2, False),
    ],
)
def test_wires_that_a_plugin_has_had_show_its_inputs(fed_at_home, same_plugin, outputs, is_certain):
    song = Project(instances=[plugin(0), plugin(1)], wires=stereo(0, 1))
    new = plugin(9, outputs=outputs, unique_id=plugin(1).unique_id + (0 if same_plugin else 1))
    home = Project(
        instances=[new], wires=[Wire(source="input", target=9, target_pin=n) for n in range(fed_at_home)]
    )
    assert bool(song.routing.replace(1, home, 9).warnings) != is_certain
    assert song.instance(1).inputs is None


def test_inputs_that_are_known_win_over_what_wires_show():
    song = Project(instances=[plugin(0), plugin(1)], wires=stereo(0, 1))
    home = Project(instances=[plugin(1, inputs=1)], wires=stereo("input", 1))
    song.routing.replace(1, home, 1)
    assert {wire.target_pin for wire in song.wires} == {0}


def test_the_same_plugin_keeps_the_automation_of_the_parameters_that_it_still_has():
    steps = [aodix.Automation(parameter=number, value=1) for number in range(3)]
    song = Project(instances=[plugin(0, parameters=3, controllers=[7, None, 9])], events=steps)
    report = song.routing.replace(0, Project(instances=[plugin(0)]), 0)
    assert (song.events, song.instance(0).controllers) == (steps[:2], [7, None])
    assert report.left_out == {"controller assignments": 1, "automation steps": 1}


@pytest.mark.parametrize(
    "trace", [{"events": [note(instance=4)]}, {"wires": stereo("input", 4)}], ids=["notes", "wires"]
)
def test_notes_or_wires_alone_show_where_a_plugin_was(trace):
    song = Project(**trace)
    song.routing.replace("04", Project(instances=[plugin(9)]), 9)
    assert song.instance(4).name == "Plug 9"
    with pytest.raises(aodix.NotFoundError):
        song.routing.replace("05", song, 4)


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


def test_replacing_sums_the_sides_for_a_mono_plugin_and_keeps_that_sum_for_a_stereo_one():
    project = Project(
        instances=[plugin(0), plugin(1, outputs=4)], wires=stereo(0, 1) + stereo(1, OUTPUT, 0.5)
    )
    project.wires += [Wire(source=1, source_pin=3, target=OUTPUT), Wire(source=0, target=1, target_pin=2)]
    other = Project(instances=[plugin(5, outputs=1, inputs=1), plugin(6, inputs=2)])
    assert project.routing.replace(1, other, 5).left_out == {"wires that no longer fit": 2}
    assert wired(project) == [
        ("0", 0, "1", 0, 0.5),
        ("0", 1, "1", 0, 0.5),
        ("1", 0, "output", 0, 0.25),
        ("1", 0, "output", 1, 0.25),
    ]
    assert not project.routing.replace(1, other, 6).warnings
    assert wired(reload(project)) == [
        *(("0", start, "1", end, 0.5) for start in (0, 1) for end in (0, 1)),
        *(("1", pin, "output", pin, 0.25) for pin in (0, 1)),
    ]
