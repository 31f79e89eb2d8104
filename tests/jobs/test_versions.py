"""Which files are versions of one song, in what order, and what is said of their changes."""

import io
import os
import subprocess
import tarfile
import zipfile
from datetime import datetime
from pathlib import Path

import pytest

import aodix
from aodix.jobs.opening import open_song
from aodix.jobs.options import Options
from aodix.jobs.rescue.profile import profile_of
from aodix.jobs.rescue.versions import Version, changes, families
from tests.helpers.songs import (
    CORPUS_SONGS,
    corpus,
    corpus_song,
    note,
    plugin,
    program,
    put,
    stereo,
    text_of,
    tune,
)

DAY = 86_400
BEAT = [
    note(48 * step, 20, key, instance=1) for step, key in enumerate([36, 42, 38, 42, 36, 36, 38, 46, 42] * 6)
]


def profile(song, **more):
    song = aodix.Project(events=song, **more) if isinstance(song, list) else song
    return profile_of(open_song(song, Options()))


def grouped(songs, dates=None):
    versions = [Version(name, name, (dates or {}).get(name), profile(song)) for name, song in songs.items()]
    return sorted([each.name for each in family] for family in families(versions))


def moved(notes, **by):
    return [each.model_copy(update={key: getattr(each, key) + by[key] for key in by}) for each in notes]


def test_a_version_is_known_whatever_its_name_key_slot_place_and_resolution():
    finer = aodix.Project(events=tune(1), tempo=90)
    finer.resample(960)
    songs = {
        "a": tune(1),
        "b": moved(tune(1), key=3, instance=7, time=777, track=2),
        "c": finer,
        "d": tune(1, 20),
        "e": tune(1) + tune(2, 200, track=1) + BEAT,
        "f": moved(tune(1), pattern=9),
        "other": tune(3),
    }
    assert grouped(songs) == [["a", "b", "c", "d", "e", "f"], ["other"]]


def test_a_song_that_drifts_stays_one():
    songs = {
        name: [n for at in (0, 1, 2) for n in tune(first + at, track=at)]
        for first, name in enumerate("aebfcd")
    }
    assert grouped(songs) == [list("abcdef")]


def test_a_beat_a_riff_or_a_name_that_songs_share_does_not_join_them():
    riff = tune(9, 16, track=3)
    songs = {
        "song 1": tune(1, 12) + BEAT,
        "song 2": tune(2, 12) + BEAT,
        "x": tune(3) + riff,
        "y": tune(4) + riff,
    }
    assert grouped(songs) == [["song 1"], ["song 2"], ["x"], ["y"]]
    with_both = grouped(songs | {"riff": riff, "beat": BEAT})
    assert not any({"x", "y"} <= set(each) or {"song 1", "song 2"} <= set(each) for each in with_both)


def test_songs_of_a_few_notes_are_versions_only_if_they_have_the_same_notes_and_plugins():
    one, louder = (aodix.Project(events=[note()], instances=[plugin(0)], tempo=bpm) for bpm in (120, 130))
    other = aodix.Project(events=[note()], instances=[plugin(0, unique_id=1)])
    songs = {"a": one, "b": louder, "c": other, "d": [note(key=61)], "e": [], "f": []}
    assert grouped(songs) == [["a", "b"], ["c"], ["d"], ["e"], ["f"]]


def test_different_songs_of_the_corpus_are_never_joined_and_their_sketches_are():
    songs = {path.name: path for path in sorted(corpus("ahx").glob("*.ahx"))}
    real_songs = [name for name in CORPUS_SONGS if name.startswith("song")]
    for name in real_songs:
        songs[f"song {name}"], sketch = corpus_song(name), corpus_song(name)
        sketch.events = sketch.events[: len(sketch.events) // 3]
        songs[f"idea {len(songs)}"] = sketch
    assert sorted(map(len, grouped(songs))) == [1] * 18 + [2] * len(real_songs)


def test_the_order_is_by_date_and_among_files_that_were_copied_together_by_number():
    songs = {
        f"acid {name}.adx": tune(1, 50 + at) for at, name in enumerate(["1", "10", "11", "2", "best", "lost"])
    }
    dates = dict(zip(songs, [DAY, DAY + 1.5, DAY + 3, DAY + 4, 0], strict=False))
    assert grouped(songs, dates) == [[f"acid {name}.adx" for name in ["lost", "best", "1", "2", "10", "11"]]]


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({}, "the same music"),
        ({"events": tune(1, 9) + tune(2, 3, pattern=4)}, "changes in notes that are not played"),
        ({"events": tune(1, 9) + tune(2, 3)}, "3 notes more, with changes in Lead"),
        ({"events": moved(tune(1, 9), key=1)}, "other notes, with changes in Lead"),
        ({"instances": [plugin(0, "Lead"), plugin(1, "Echo")]}, "added Echo"),
        ({"instances": [plugin(0, "Organ", unique_id=5)]}, "added Organ; removed Lead"),
        ({"instances": [plugin(0, "Lead", state=aodix.ChunkState(data=b"x"))]}, "other settings in Lead"),
        ({"instances": [plugin(0, "Lead", muted=True)]}, "muted Lead"),
        ({"wires": stereo(0, "output", 0.5)}, "other wiring or levels"),
        (
            {"patterns": [aodix.Pattern(index=0, tracks=[aodix.Track(index=0, muted=True)])]},
            "has muted tracks",
        ),
        ({"tempo": 20}, "20 BPM instead of 120 BPM; 0:1"),
        ({"events": [*tune(1, 9), aodix.Automation(parameter=1, value=3)]}, "other automation"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_changed_is_said(more, said):
    usual = {"events": tune(1, 9), "instances": [plugin(0, "Lead")], "wires": stereo(0, "output")}
    line = changes(profile(aodix.Project(**usual)), profile(aodix.Project(**usual | more)))
    assert line == said or (line.startswith(said) and more.keys() & {"tempo", "patterns"})


@pytest.mark.parametrize("kind", ["zip", "tar", "7z"])
def test_a_rescue_dates_the_files_in_an_archive_and_keeps_a_song_together_across_runs(run, kind):
    years = {"z": 2003, "b": 2005, "y": 2004}
    for name, year in years.items():
        put("in", {f"{name}.adx": aodix.Project(events=tune(1, year - 1960)).to_bytes()})
        os.utime(f"in/{name}.adx", (datetime(year, 6, 7, 12).timestamp(),) * 2)
    if kind == "7z":
        subprocess.run([program("7z"), "a", "old.7z", "in"], check=True, capture_output=True)
    else:
        with (zipfile.ZipFile if kind == "zip" else tarfile.TarFile)(f"old.{kind}", "w") as archive:
            for name in years:
                (archive.write if kind == "zip" else archive.add)(f"in/{name}.adx")
    done = aodix.rescue(f"old.{kind}", "out")
    assert [[each.source.stem for each in family] for family in done.families] == [["z", "y", "b"]]
    assert str(done.tally) == "rescued 3 of 3 files, which hold 3 versions of 1 song"

    put("disc", {"later.adx": aodix.Project(events=tune(1, 50)).to_bytes(), "junk.adx": b"?"})
    put("disc", {"a copy.adx": Path("in/z.adx").read_bytes()})  # dated today
    done = aodix.rescue("disc", "out")
    assert [[each.source.stem for each in family] for family in done.families] == [["a copy", "later"]]
    index = text_of("out/index.html")
    assert "3 older versions New in the newest: 5 notes more" in index
    assert index.index("2005-06-07") < index.index("2004-06-07") < index.index("2003-06-07")


def test_a_zip_without_its_list_still_has_dates():
    from aodix.files.archives import list_members
    from aodix.files.streams import Window

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a", (2004, 11, 30, 23, 59, 58)), b"1")
        archive.writestr(zipfile.ZipInfo("b"), b"2")
    cut = packed.getvalue().partition(b"PK\1\2")[0]
    members, _ = list_members(Window.of(io.BytesIO(cut)), None)
    assert [each.date for each in members] == [datetime(2004, 11, 30, 23, 59, 58).timestamp(), None]
