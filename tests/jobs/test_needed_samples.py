"""The sound files that samplers name: finding their names, their places, and what they say of the sound."""

import random
import struct

import pytest

import aodix
from aodix.sounds.sample_files import sample_paths
from tests.helpers.songs import (
    CORPUS_SONGS,
    corpus_song,
    note,
    plugin,
    programs_in,
    put,
    text_of,
    zipped,
)

pytestmark = pytest.mark.usefixtures("run")


def sampler(chunk):
    return plugin(0, "Sampler", state=aodix.ChunkState(data=chunk))


def naming(*paths, events=None):
    chunk = b"\x90\1\0\0" + b"\1\2\0\0".join(path.encode() + b"\0" for path in paths)
    return aodix.Project(events=events or [note()], instances=[sampler(chunk)])


@pytest.mark.parametrize(
    ("chunk", "encoding", "paths"),
    [
        (b"\xcd\xcc\x4c\x3fD:\\B\xe4sse\\a b.WAV\0", None, ["D:\\Bässe\\a b.WAV"]),
        (b"\x80?" + "C:\\音\\ソ表.sf2".encode("cp932"), "cp932", ["C:\\音\\ソ表.sf2"]),
        (b"\xff\xfe" + "C:\\Пе\\я.aiff".encode(), None, ["C:\\Пе\\я.aiff"]),
        (b"abc" + "D:\\Пе\\я.wav\0D:\\b.sfz".encode("utf-16-le"), None, ["D:\\Пе\\я.wav", "D:\\b.sfz"]),
        (b"\0\0\0\x08" + "D:\\я.wav".encode("utf-16-be") + b"\7", None, ["D:\\я.wav"]),
        (b"\5\0\0\0" + "я.wav".encode("utf-16-le"), None, ["я.wav"]),
        (b'<s file="kits/R&amp;B.wav"/><s file="snare.wav"/>', None, ["kits/R&B.wav", "snare.wav"]),
        (b"pad1 = kick.wav\r\npad2=KICK.wav\r\n", None, ["KICK.wav"]),
        (b"\0\x25" + b"a" * 33 + b".wav\x93", None, ["a" * 33 + ".wav"]),
        (struct.pack("<I", 8) + b"kick.wav\x93", None, ["kick.wav"]),
        (b"C:\\a.wavC:\\b.wavD:\\c.aif", None, ["C:\\a.wav", "C:\\b.wav", "D:\\c.aif"]),
        (b"\\\\server\\s\\x.gig\0", None, ["\\\\server\\s\\x.gig"]),
        (b"a" * 300 + b".wav\x93", None, []),
        (b"*.wav\0osc.waveform\0C:\\my.wav\\\0\x91x.wav\x93", None, []),
    ],
    ids=range(14),
)
def test_names_are_found_however_a_plugin_stores_them(chunk, encoding, paths):
    assert list(sample_paths(sampler(chunk), encoding)) == paths


def test_noise_and_the_corpus_name_no_files():
    instances = [sampler(random.Random(1).randbytes(20_000_000))]
    instances += [each for name in CORPUS_SONGS for each in corpus_song(name).instances]
    assert not any(sample_paths(each, None) for each in instances)


def test_the_pages_say_where_a_file_of_each_name_is_and_never_look_at_the_stored_path(tmp_path):
    put(".", {"stored/here.wav": b"", "vst/banks/Organ.sf2": b"", "in/old.zip": zipped({"x/Loop.WAV": b""})})
    put("in", {"a/kick.wav": b"", "z/808/kick.wav": b"", "zz/kick.wav": b""})
    paths = [str(tmp_path / "stored/here.wav"), "D:\\808\\Kick.wav", "E:\\loop.wav", "C:\\organ.sf2"]
    naming(*paths, "C:\\song.wav").save("in/song.adx")
    aodix.rescue("in", "in/out", plugins="vst")
    put("in/out/song", {"song.wav": b""})

    def said():
        return [text_of(page).replace("\\", "/") for page in ("in/out/song/index.html", "in/out/index.html")]

    assert aodix.rescue("in", "in/out", plugins="vst").songs[0].skipped
    for text in said():
        for row in (
            "here.wavmissing",
            "Kick.wavin/z/808/kick.wav",
            "in/old.zip/x/Loop.WAV",
            "vst/banks/Organ.sf2",
        ):
            assert row in text
        assert "song.wavmissing" in text and "2 sound files" in text

    aodix.rescue("in/song.adx", "in/out")
    assert all("in/z/808/kick.wav" in text for text in said())
    aodix.rescue(["in/song.adx", "stored"], "in/out")
    assert all("here.wavstored/here.wav" in text for text in said())
    assert (
        aodix.load("in/out/song/song (Enhanced).adx").instances[0].state
        == aodix.load("in/song.adx").instances[0].state
    )


@pytest.mark.parametrize(
    ("paths", "program"),
    [
        (["D:\\vocal take3.wav", "D:\\Rhodes73.sf2"], 4),
        (["D:\\Flute\\C3.wav", "D:\\Flute\\G3.wav"], 73),
        ([], 89),
    ],
)
def test_the_names_are_evidence_for_the_stand_in(paths, program):
    chords = [note(768 * bar, 700, key + bar) for bar in range(4) for key in (60, 64, 67)]
    aodix.convert(naming(*paths, events=chords), "a.mid", instruments="gm")
    assert programs_in("a.mid") == {program}


def test_one_drum_among_the_samples_does_not_make_every_key_that_drum():
    events = [note(48 * step, 20, (60, 61, 62, 61)[step % 4]) for step in range(64)]
    made = aodix.convert(
        naming("C:\\kick.wav", "C:\\snare.wav", "C:\\hihat.wav", events=events), to="mid", instruments="gm"
    )
    assert "drums on channel 10" in made.report.changes[0] and "flattened" not in made.report.losses()
