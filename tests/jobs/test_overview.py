"""What the page of a rescued song tells its musician."""

from collections import Counter
from types import SimpleNamespace

import pytest

import aodix
from aodix import Report
from aodix.doctor.check import file_damage
from aodix.export.stems import Stem
from aodix.files.journal import Journal
from aodix.jobs.opening import open_song
from aodix.jobs.options import Options
from aodix.jobs.rescue import overview
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import Ledger, StoredAudio
from aodix.jobs.rescue.song_folder import Output, SongFolder
from aodix.page.index import Needed
from aodix.sounds.sampled import SampledInstrument
from tests.helpers.songs import note, plugin, stereo

MIX = Stem("Mix", "a song.wav", 2, 44_100, 1)


@pytest.fixture
def told(tmp_path, monkeypatch):
    """The overview of a song whose folder has those `attributes`. Nothing is exported."""
    monkeypatch.setattr(
        overview,
        "song_page",
        lambda *given, is_module: SimpleNamespace(**given[-1]._asdict(), chosen=given[-2]),
    )

    def told(song=None, found=(), options=None, on_reading=(), **attributes):
        song = open_song(song or aodix.Project(events=[note()]), options := Options.of(options or {}))
        song.report.warnings += on_reading
        ledger = Ledger(damage=file_damage(song.project))
        folder = SongFolder(RescueJob(tmp_path, options), song, ledger, Journal(tmp_path, {}, {}, None))
        vars(folder).update(attributes)
        folder.plugins.needed = [Needed(f"P{number}", number, "", each) for number, each in enumerate(found)]
        return overview.rescue_page(folder, "")

    return told


def output(subject, files=(), problem="", **report):
    return Output(subject.title(), "", subject, list(files), Report(**report), problem)


def test_the_headline_says_how_much_came_back(told):
    outputs = [output("MIDI", ["a"] * 5), output("presets", ["a"]), output("samples", ["a"] * 3)]
    plugins_only = aodix.Project(instances=[plugin(0), plugin(1)])
    assert told(aodix.Project()).headline == "This project is empty: it has no notes and no plugins."
    assert told().headline == "The song came back: 1 note in 0:01."
    assert told(plugins_only, outputs=outputs).headline.endswith("0:00, and the settings of 1 of 2 plugins.")


def test_a_damaged_file_is_never_called_empty_or_whole(told):
    cut = aodix.load(aodix.Project(instances=[plugin(0)]).to_bytes()[:-600])
    unreadable = aodix.Project(events=[note()], unreadable_table=b"?")
    assert not cut.instances and all(
        told(each).headline.startswith("This file is damaged") for each in (cut, unreadable)
    )


def test_only_what_was_written_is_offered(told):
    outputs = [output("good", ["in/a #1"]), output("empty"), output("half", [], "no room")]
    page = told(outputs=outputs)
    assert page.came_back == [("Good", "", [("in/a #1", "in/a%20%231")])]
    assert page.lost == [("error", "Half failed: no room", ())]
    assert page.headline.startswith("Not everything could be written")


def test_the_pages_synth_plays_the_chosen_sounds(told):
    assert told(options={"instrument": {0: "flute"}}).chosen == {0: "flute"}


def test_each_thing_is_said_once_and_many_remarks_fold(told):
    song = aodix.Project(events=[note(-9), note()])
    early = song.timeline().report.left_out
    outputs = [
        output("MIDI", warnings=["read oddly", "one"], left_out=early),
        output("REAPER", warnings=["one", "two"], changes=["three"], left_out=early + Counter(wires=1)),
        output("Ardour", warnings=["four", "five"]),
        output("Enhanced", changes=["six", "seven"]),
    ]
    findings, on_reading = [aodix.Finding("warning", "", "cut short")], ["it is cut short", "read oddly"]
    *said, gist = told(song, on_reading=on_reading, outputs=outputs, findings=findings).lost
    assert said == [
        ("warning", "cut short", ()),
        ("song", "read oddly", ()),
        ("song", "some events have negative times, which Aodix never plays", ()),
        ("song", "left out: events before time 0 (1)", ()),
        ("MIDI", "one", ()),
        ("REAPER", "left out: wires (1); 2 more remarks", ("two", "three")),
        ("Ardour", "four; 1 more remark", ("five",)),
    ]
    assert gist.text.startswith("The copy for Aodix Enhanced") and gist.details == ("six", "seven")


@pytest.mark.parametrize("stems", [[], [MIX]], ids=["no stems", "stems"])
def test_each_instrument_that_plays_has_its_sound_in_the_exports(told, stems):
    events = [note(instance=slot) for slot in (0, 2, 3, 4)]
    song = aodix.Project(events=events, instances=[plugin(slot) for slot in range(5)], wires=stereo(2, 0))
    sampled = [SampledInstrument(2, "", "02.sf2", "02.sfz", -20, 1)]
    rows = told(song, sampled=sampled, stand_in_sounds={3: "Flute"}, audio=StoredAudio(stems=stems)).sounds
    assert [(row.part, row.in_ardour[:22]) for row in rows] == [
        ("02 Plug 2", "Its own sound, sampled"),
        ("03 Plug 3", "A General MIDI stand-i"),
        ("04 Plug 4", "Silence, until you cho"),
    ]
    assert "turn its player down by" in rows[0].elsewhere
    assert "02.sfz" in rows[0].elsewhere and {"stems play" in row.elsewhere for row in rows} == {bool(stems)}


@pytest.mark.parametrize(
    ("found", "mix", "advice"),
    [
        ([], None, ["To get the song as audio: rescue again with --audio."]),
        ([None], MIX, ["If you still have the plugins: rescue again with --plugins DIR."]),
        ([True], MIX, []),
        ([False, True], MIX, ["Look for P0, which"]),
        ([False] * 8, MIX, ["P6, P7, which"]),
        ([False] * 11, MIX, ["P6, P7 and 3 more, which"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_next_steps_follow_from_what_is_there(told, found, mix, advice):
    page = told(found=found, audio=StoredAudio(mix=mix))
    further = page.next_steps[2:]
    assert page.mix == ("a%20song.wav" if mix else None)
    assert len(further) == len(advice) and all(map(str.__contains__, further, advice))


@pytest.mark.parametrize(
    ("own", "left_out", "said"),
    [
        ([0], {}, "The mix is played by the song's own plugins."),
        (
            [],
            {"instruments with stand-ins": 2},
            "none of the song's own sounds: 2 missing instruments are played by",
        ),
        (
            [0],
            {"effects that are bridged": 1},
            "The mix has 1 plugin of the song's own; 1 missing effect is skipped.",
        ),
        (
            [0],
            {"instruments that stayed silent": 1},
            "of the song's own; left out: instruments that stayed silent (1)",
        ),
    ],
    ids=range(4),
)
def test_the_page_says_whose_sounds_are_in_the_mix(told, own, left_out, said):
    audio = StoredAudio(mix=MIX, own_slots=own, report=Report(left_out=Counter(left_out)))
    assert said in told(audio=audio).mix_is
