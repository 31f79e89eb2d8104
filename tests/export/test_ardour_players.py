"""Sessions that play at once, on a machine without the song's plugins."""

import shutil

import numpy as np
import pytest

import aodix
from aodix.export.ardour.players import SampledFont
from aodix.export.ardour.session import SessionWriter
from aodix.sounds.soundfont import general_midi
from aodix.sounds.soundfont.programs import Place, Programs, write_sounds
from aodix.sounds.soundfont.reader import SoundFont
from aodix.sounds.soundfont.writer import write_soundfont
from aodix.sounds.soundfont.zones import ALL, Sample, Zone
from tests.helpers.ardour import Ardour
from tests.helpers.plugins import instance, solo
from tests.helpers.songs import message, note, real_plugin, stereo, tree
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
    song = solo("Level")
    song.events = [note(0, 180, 72), note(384, 20, 36, channel=9), note(768, 180, 76, channel=3)]
    aodix.convert(song, session := tmp_path / "song.ardour")
    sound, (rendered, report) = ardour_without_plugins.render(session, lacks_plugins=True)[0], heard(song)
    assert "drums" in report.changes[0]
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


def beeps(places):
    """A font in which the nth place sounds at 300 × (n + 1) Hz, on key 60."""
    waves = (
        9000 * np.sin(np.arange(20_000) * 2 * np.pi * 300 * (n + 1) / 44_100) for n in range(len(places))
    )
    zones = ([Zone(Sample(b"", wave.astype("<i2").tobytes(), 44_100, 60), ALL, ALL, {})] for wave in waves)
    return write_sounds("Beeps", dict(zip(places, zones, strict=True)))


def session_with_programs(places, path):
    """Each place plays a note in turn, after its program change."""
    song = solo("Level")
    song.events = [note(192 * n + 8, 96, channel=place.channel) for n, place in enumerate(places)]
    song.events += [message(192 * n, 0xC0 | c, p, 0) for n, (c, p) in enumerate(places) if p is not None]
    SessionWriter(song, song.timeline(), [], None, {0: SampledFont(beeps(places), 0)}).export().save(path)
    return song


def test_program_changes_never_choose_another_channels_sound(tmp_path, ardour_without_plugins):
    places = [Place(0), Place(1, 0), Place(9, 0), Place(2, 1), Place(3, 1), Place(0, 1), Place(9, 5)]
    session_with_programs(places, session := tmp_path / "song.ardour")
    for _ in ("as we wrote it", "as Ardour saved it"):
        sound = ardour_without_plugins.render(session, lacks_plugins=True)[0]
        pitches = [hertz(between(sound, n / 2 + 0.05, n / 2 + 0.25)) for n in range(len(places))]
        assert pitches == pytest.approx([300 * (n + 1) for n in range(len(places))], abs=3)


@pytest.mark.slow
def test_the_original_plugin_still_gets_the_songs_own_midi(tmp_path):
    song = solo("Level", path="amsynth_vst.dll", unique_id="amsy", parameters=41, state=aodix.NoState())
    song.events = [message(0, 0xC0, 6, 0), note(48, 300, 60), note(900, 9, channel=1)]
    (plugins := tmp_path / "plugins").mkdir()
    shutil.copy2(real_plugin("amsynth_vst.so"), plugins)
    played = []
    for stand_ins in (True, False):
        aodix.convert(song, session := tmp_path / f"{stand_ins}/song.ardour", stand_ins=stand_ins)
        assert (b"luaproc" in session.read_bytes()) == stand_ins
        played.append(between(Ardour(tmp_path / f"home {stand_ins}", plugins).render(session)[0], 0, 2))
    assert played[0].any() and np.abs(played[0] - played[1]).max() < 1e-3


@pytest.mark.parametrize("channels", [(0, 9), (3, 9, 12), (9, 10)])
def test_channel_10_has_its_own_sound_in_ardour_7_and_9(channels):
    """Channel n starts with the nth preset. Since Ardour 9, channel 10 starts with the first of the drum bank."""
    font = SoundFont(beeps([Place(channel) for channel in channels]))
    assert [font.preset(font.melodic_programs[n]).name for n in channels] == [
        f"Ch {n + 1} Beeps" for n in channels
    ]
    assert font.preset(0, drums=True).name == "Ch 10 Beeps"


def test_the_drum_bank_of_a_stand_in_starts_with_its_drums(tmp_path):
    song = solo("Level")
    song.events = [note(0, 180, 72), note(384, 20, 36, channel=9)]
    aodix.convert(song, tmp_path / "song.ardour")
    font = SoundFont((tmp_path / "soundfonts/stand-in 00.sf2").read_bytes())
    drums, tune = (
        {zone.sample.name for zone in zones} for zones in (font.zones(0, drums=True), font.zones(0))
    )
    assert drums == {zone.sample.name for zone in font.zones(9)} and drums.isdisjoint(tune)


def test_in_a_font_of_release_1_2_each_channel_has_the_program_of_its_number():
    zones = SoundFont(beeps([Place(0)])).zones(0)
    programs = Programs.of(SoundFont(write_soundfont("Old", dict.fromkeys(range(3), zones))))
    assert [programs.number(channel, 1) for channel in range(4)] == [0, 1, 2, 0]
