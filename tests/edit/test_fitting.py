"""Edits that have to adapt something: mono to stereo, MIDI to an effect, or a name to a code page."""

import pytest

import aodix
from tests.helpers.songs import plugin, reload, stereo


def ends(project):
    return sorted(
        (w.source, w.source_pin, str(w.target), w.target_pin, round(w.amplitude, 3)) for w in project.wires
    )


def test_a_stereo_plugin_in_the_place_of_a_mono_one_keeps_the_level():
    song = aodix.Project(version=4203, instances=[plugin(0, outputs=1)])
    song.wires = [aodix.Wire(source=0, target="output", target_pin=1)]
    song.routing.replace(0, aodix.Project(version=4203, instances=[plugin(5)]), 5)
    assert ends(song) == [(0, 0, "output", 1, 0.5), (0, 1, "output", 1, 0.5)]


def test_an_effect_goes_into_a_midi_connection_before_its_gain():
    song = aodix.Project(version=4203, instances=[plugin(0), plugin(1), plugin(2, outputs=0)])
    song.routing.connect(0, 1, kind="midi", gain=0.5)
    with pytest.raises(aodix.EditError, match="an end of that connection"):
        song.routing.insert(0, 1, 1, kind="midi")
    song.routing.insert(0, 1, 2, kind="midi")
    assert ends(song) == [(0, 0, "2", 0, 1), (2, 0, "1", 0, 0.25)] and {w.kind for w in song.wires} == {
        "midi"
    }


def test_an_effect_without_outputs_cannot_carry_audio():
    song = aodix.Project(version=4203, instances=[plugin(0), plugin(2, outputs=0)], wires=stereo(0, "output"))
    with pytest.raises(aodix.EditError, match="no output pin 0"):
        song.routing.insert(0, "output", 2)
    assert song.wires == stereo(0, "output")


def test_a_copy_takes_the_code_page_of_its_new_project():
    russian = reload(aodix.Project(encoding="cp1251", instances=[plugin(0, "Бас")]), encoding="cp1251")
    same, other = aodix.Project(encoding="utf-8"), aodix.Project(encoding="cp1252")
    assert not same.routing.copy(russian, 0).warnings and reload(same).instance(0).name == "Бас"
    assert "Бас" in other.routing.copy(russian, 0).warnings[0] and reload(other).instance(0).name != "Бас"


def test_a_full_project_takes_no_further_instance():
    song = aodix.Project(version=4203, instances=[plugin(slot) for slot in range(255)])
    song.routing.copy(song, 0)
    assert sorted(song.slots()) == list(range(256))
    with pytest.raises(aodix.EditError, match="256 slots"):
        song.routing.copy(song, 0)


@pytest.mark.parametrize("levels", [{}, {"gain": 0.5, "db": -6}])
def test_a_level_is_given_once(sample, levels):
    with pytest.raises(aodix.InvalidValueError, match="gain"):
        sample.routing.set_gain("Limiter", "output", **levels)
