"""The sounds that a user chooses in a rescue, and the file that keeps them."""

from pathlib import Path

import pytest

import aodix
from tests.helpers.songs import MODULE, ROOT, note, plugin, programs_in, put, stereo, text_of

CHOICES = Path("out/aodix sounds.txt")
FLUTE, OBOE, MARIMBA = 73, 68, 12

pytestmark = pytest.mark.usefixtures("run")


def song(slot=0, name="Synth1", file="Synth1 VST.dll", unique_id="S1Vs", channels=(0,), key=60):
    player = plugin(slot, name, path=f"C:\\VST\\{file}", unique_id=unique_id)
    events = [note(key=key, instance=slot, channel=channel) for channel in channels]
    return aodix.Project(events=events, instances=[player], wires=stereo(slot, "output")).to_bytes()


@pytest.fixture
def songs():
    put(
        "in",
        {
            "a.adx": song(),
            "b.adx": song(5, "my lead", "renamed.dll"),
            "c.adx": song(0, "P", "Piano.dll", "Pian"),
        },
    )


def chosen(*names):
    return [programs_in(f"out/{name}/{name} (General MIDI).mid") & {FLUTE, OBOE, MARIMBA} for name in names]


def redone(done):
    return [each.source.stem for each in done.songs if not each.skipped]


@pytest.mark.parametrize(
    "key", ["synth1 vst", "Synth1", "SYNTH1 VST.DLL", "D:\\x\\Synth1 VST.dll", "S1Vs", "0x53315673"]
)
def test_a_plugin_is_named_in_any_way_and_its_choice_holds_under_other_names(songs, key):
    done = aodix.rescue("in", "out", instrument={key: "flute"})
    assert chosen("a", "b", "c") == [{FLUTE}, {FLUTE}, set()] and not (done.warnings or done.failed)
    assert [each[:4] for each in done.lost_instruments] == [
        ("Synth1 VST", None, 2, "flute"),
        ("Piano", None, 1, ""),
    ]


def test_a_change_redoes_only_the_songs_that_it_touches_and_new_songs_get_it_too(songs):
    aodix.rescue("in", "out")
    assert not CHOICES.exists() and '--instrument "Synth1 VST=flute"' in text_of("out/a/index.html")
    assert redone(aodix.rescue("in", "out", instrument={"my lead": "oboe"})) == ["b"]
    assert redone(aodix.rescue("in", "out", instrument={"Piano": "flute"})) == ["c"]
    put("in", {"d.adx": song(9, "P", "Piano.dll", "Pian")})
    assert redone(aodix.rescue("in", "out")) == ["d"]
    assert chosen("a", "b", "c", "d") == [set(), {OBOE}, {FLUTE}, {FLUTE}]
    done = aodix.rescue("in/c.adx", "out", instrument={"piano": 13})
    assert chosen("c") == [{MARIMBA}] and "flute\n" not in CHOICES.read_text("utf-8").split("back.")[1]
    assert done.warnings == [
        "the choice piano=13 also holds in 1 song of earlier rescues; rescue those again to apply it"
    ]


def test_a_slot_is_kept_for_the_songs_of_its_run_alone(songs):
    aodix.rescue("in/a.adx", "out", instrument={0: "flute"})
    aodix.rescue("in", "out")
    assert chosen("a", "b", "c") == [{FLUTE}, set(), set()]
    assert CHOICES.read_bytes().endswith(b"\r\n[a]\r\n00 = flute\r\n")
    done = aodix.rescue("in", "out", instrument={"Synth1": "oboe"})
    assert chosen("a", "b") == [{FLUTE}, {OBOE}]
    assert done.warnings == [f"the choice Synth1=oboe gives way to 00=flute for a; delete that in {CHOICES}"]


def test_a_choice_for_one_channel_wins_over_that_for_the_plugin(run):
    put("in", {"a.adx": song(channels=(0, 1)), "b.adx": song(key=61)})
    ran = run(
        "aodix", "rescue", "in", "-o", "out", "--instrument", "Synth1:2=oboe", "--instrument", "Synth1=flute"
    )
    assert ran.status == 0 and chosen("a", "b") == [{FLUTE, OBOE}, {FLUTE}]
    aodix.convert("in/a.adx", "a.mid", instruments="gm", instrument={"00:1": "marimba"})
    assert MARIMBA in programs_in("a.mid") and len(programs_in("a.mid")) == 2


@pytest.mark.parametrize("key", ["Synth2", "7F", "Synth1:3"])
def test_a_choice_that_matches_no_song_is_named_and_harms_none(songs, key):
    done = aodix.rescue("in", "out", instrument={key: "flute"})
    assert done.warnings == [f"the choice {key}=flute matches no song, and is not kept"]
    assert not done.has_failures and not CHOICES.exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_file_may_be_edited_in_any_editor_and_keeps_its_comments(encoding):
    put(
        "in",
        {
            "a.adx": song(file="Flûte.dll"),
            "old/b.adx": song(file="x.dll", unique_id="Othr"),
            "c.adx": song(key=1),
        },
    )
    text = '# née\r\n  "flûte" =Oboe  # nicer\nGone = 1\nSynth9 =\n\n[OLD\\b]\n0=marimba\n'
    put("out", {CHOICES.name: text.encode(encoding)})
    done = aodix.rescue("in", "out", instrument={"#1": "flute", "Synth1 VST": "flute"})
    assert MARIMBA in programs_in("out/old/b/b (General MIDI).mid") and chosen("a", "c") == [{FLUTE}, {FLUTE}]
    assert done.warnings[0] == f"{CHOICES}: the choice Gone=1 matches no song"
    assert CHOICES.read_text("utf-8-sig") == text.replace("\r", "").replace(
        "9 =\n", "9 =\nSynth1 VST = flute\n"
    )


@pytest.mark.parametrize("name", ["#1 = lead", "[x]", "a:2", "B4", "a\x01b"])
def test_any_name_comes_back_from_the_file(name):
    put("in", {"a.adx": song(name=name)})
    aodix.rescue("in", "out", instrument={name: "flute"})
    done = aodix.rescue("in", "out")
    assert chosen("a") == [{FLUTE}] and not redone(done) and not done.warnings


@pytest.mark.parametrize(
    ("line", "cause"), [("Synth1 flute", "a choice names"), ("Synth1 = fluet", "did you mean Flute")]
)
def test_a_wrong_line_is_one_error_before_any_work(songs, line, cause):
    put("out", {CHOICES.name: f"\n{line}".encode()})
    with pytest.raises(aodix.FormatError, match=rf"aodix sounds\.txt: line 2: .*{cause}"):
        aodix.rescue("in", "out")
    assert not Path("out/a").exists()


def test_a_modules_instrument_is_chosen_by_its_name():
    name = aodix.ahx.load(MODULE).instruments[0].name
    assert not aodix.rescue(MODULE, "out", instrument={name: "oboe"}).warnings
    assert chosen(MODULE.stem) == [{OBOE}]


def test_the_stored_example_opens_whole():
    put("in", {"old/acid 2.adx": song(), "b.adx": song(channels=(0, 9), key=61)})
    put("out", {CHOICES.name: (ROOT / "tests/stored/sounds-1.txt").read_bytes()})
    assert not aodix.rescue("in", "out").warnings
    assert chosen("b") == [{FLUTE, OBOE}] and programs_in("out/old/acid 2/acid 2 (General MIDI).mid") == {
        MARIMBA
    }
