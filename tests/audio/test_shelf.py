"""Versions of a song share what was recorded of an instrument."""

import pytest

import aodix
from aodix.audio.options import AudioOptions
from aodix.audio.plugins.library import PluginLibrary
from aodix.audio.sampling import shelf as shelf_module
from aodix.audio.sampling.song import sample_instruments
from aodix.files.plugin_folder import PluginFolder
from tests.helpers.organ import Organ
from tests.helpers.plugins import solo
from tests.helpers.sampled import SECOND, played, regions, sampled
from tests.helpers.songs import message

pytestmark = pytest.mark.usefixtures("small_instruments")

TUNE = [played(n / 2, 60 + n % 4, 0.4) for n in range(12)]


def again(events, shelf, **more):
    """Gives the instrument, and how many notes the plugin had to play."""
    made = sampled(events, organ := Organ(), shelf=shelf, **more)
    return made, sum(data[0] >> 4 == 9 for data in organ.sent)


def test_an_equal_part_needs_no_plugin_and_gets_the_same_files(tmp_path):
    first = sampled(TUNE, shelf=tmp_path)
    assert sampled(TUNE, organ := Organ(), shelf=tmp_path) == first == sampled(TUNE) and not organ.starts


def test_a_version_with_a_few_other_notes_is_only_judged(tmp_path):
    first = sampled(TUNE, shelf=tmp_path)
    made, notes = again([*TUNE, played(7, 65)], tmp_path)
    assert made.files["Organ.sf2"] == first.files["Organ.sf2"] and notes == len(TUNE) + 1


def test_its_verdict_is_its_own(tmp_path):
    assert sampled(TUNE, shelf=tmp_path).instrument.is_close
    made, notes = again([*TUNE, aodix.Automation(time=4 * SECOND, parameter=0, value=255)], tmp_path)
    assert notes == len(TUNE) and not made.instrument.is_close


@pytest.mark.parametrize(("key", "drum_channels"), [(110, []), (20, [0])])
def test_a_key_that_cannot_be_borrowed_is_added(tmp_path, key, drum_channels):
    _, all_notes = again(TUNE, tmp_path, drum_channels=drum_channels)
    made, notes = again([*TUNE, played(9, key)], tmp_path, drum_channels=drum_channels)
    assert str(key) in [each["pitch_keycenter"] for each in regions(made)] and notes < all_notes / 2


def test_another_program_is_another_sound(tmp_path):
    sampled(TUNE, shelf=tmp_path)
    assert sampled(events := [message(0, 0xC0, 1, 0), *TUNE], shelf=tmp_path) == sampled(events)


def test_a_shelf_that_cannot_be_written_or_read_costs_only_time(tmp_path):
    wanted = sampled(TUNE, shelf=tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:50])
    (tmp_path / "file").touch()
    assert sampled(TUNE, shelf=tmp_path) == wanted == sampled(TUNE, shelf=tmp_path / "file/below")


def test_an_instruments_place_does_not_grow_with_its_songs(tmp_path, monkeypatch):
    monkeypatch.setattr(shelf_module, "_MOST_BYTES", 1_000_000)
    for program in range(4):
        assert sampled([message(0, 0xC0, program, 0), *TUNE], shelf=tmp_path).instrument.is_close
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 1_400_000


def test_only_the_same_plugin_state_and_rate_share_a_place(tmp_path, plugin_folder):
    def places(song, rate=8000):
        with PluginLibrary(PluginFolder.of(plugin_folder), None, aodix.Limits()) as library:
            options = AudioOptions(rate=rate)
            (_,) = sample_instruments(song, song.timeline(), library, options, aodix.Report(), shelf=tmp_path)
        return len(list(tmp_path.glob("*.recordings")))

    assert places(solo("Tone")) == places(solo("Tone", name="Other", path="D:\\Tone.dll")) == 1
    assert [places(solo("Tone", value=0.5)), places(solo("Level")), places(solo("Tone"), 9000)] == [2, 3, 4]
