"""Sessions that play at once, on a machine without the song's plugins."""

import numpy as np
import pytest

import aodix
from aodix.export.soundfont import general_midi
from tests.helpers.plugins import instance, solo
from tests.helpers.songs import note, stereo, tree
from tests.helpers.sound import between, heard, hertz, hertz_of_key, level_db

KEYS = (72, 76, 79, 84)


def test_a_stand_in_plays_on_the_pins_that_are_wired(tmp_path, ardour_without_plugins):
    song = solo("Level", KEYS, name="Flute", outputs=6)
    song.wires = [aodix.Wire(source=0, source_pin=4 + pin, target="output", target_pin=pin) for pin in (0, 1)]
    aodix.convert(song, session := tmp_path / "song.ardour")
    sound, rendered = ardour_without_plugins.render(session, lacks_plugins=True)[0], heard(song)[0]
    pitches = [hertz(between(sound, beat / 2 + 0.1, beat / 2 + 0.25)) for beat in range(4)]
    assert pitches == pytest.approx([hertz_of_key(key) for key in KEYS], rel=0.01)
    assert level_db(between(sound, 0, 1.7)) == pytest.approx(level_db(between(rendered, 0, 1.7)), abs=4)


def test_each_channel_has_its_own_sound_and_channel_10_its_drums(tmp_path, ardour_without_plugins):
    song = solo("Level", name="Flute")
    song.events = [note(0, 180, 72), note(384, 20, 36, channel=9), note(768, 180, 76, channel=3)]
    aodix.convert(song, session := tmp_path / "song.ardour")
    sound, rendered = ardour_without_plugins.render(session, lacks_plugins=True)[0], heard(song)[0]
    for start in (0, 1, 2):
        played, wanted = (between(each, start, start + 0.4) for each in (sound, rendered))
        assert hertz(played) == pytest.approx(hertz(wanted), rel=0.01, abs=8)


def test_the_original_plugin_is_heard_instead_where_it_loads(tmp_path, ardour, plugin_folder):
    aodix.convert(song := solo("Level", KEYS), session := tmp_path / "song.ardour")
    assert "soundfonts/stand-in 00.sf2" in tree(tmp_path)
    sound, own = ardour.render(session)[0], heard(song, plugins=plugin_folder)[0]
    assert np.abs(between(sound, 0.1, 0.2) - between(own, 0.1, 0.2)).max() < 1e-4


def test_a_session_holds_only_its_own_sounds_with_their_licence(tmp_path):
    aodix.convert(solo("Level", name="Flute"), tmp_path / "song.ardour")
    assert (tmp_path / "soundfonts/stand-in 00.sf2").stat().st_size < 500_000
    assert "GNU GENERAL PUBLIC LICENSE" in (tmp_path / "soundfonts/LICENCE.txt").read_text()


def test_players_can_be_left_out_and_a_missing_soundfont_is_told(tmp_path, monkeypatch):
    without = aodix.convert(solo("Level"), tmp_path / "song.ardour", stand_ins=False)
    assert b"fluidsynth" not in without.data and not without.report.warnings and len(tree(tmp_path)) == 2
    monkeypatch.setattr(general_midi, "bundled_soundfont", lambda: None)
    assert "render extra" in aodix.convert(solo("Level"), to="ardour").report.warnings[0]


def test_a_second_midi_wire_between_the_same_instances_gets_a_bus():
    """Ardour makes a connection only once."""

    def routes(wires):
        song = solo("Level")
        song.instances.append(instance(1, "Octave"))
        song.wires = [*stereo(0, "output"), *[aodix.Wire(kind="midi", source=1, target=0)] * wires]
        return aodix.convert(song, to="ardour").data.count(b"<Route ")

    assert routes(2) == routes(1) + 1
