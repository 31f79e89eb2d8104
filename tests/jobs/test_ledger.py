"""The ledger of a rescue folder: what is trusted in it, and what becomes of one of release 1.1.0."""

import json

import pytest

import aodix
from aodix.jobs.rescue.ledger import parse_ledger
from tests.helpers.songs import ROOT

STEM = {"name": "00 Synth", "path": "stems/00 Synth.wav", "channels": 2, "rate": 48_000, "frames": 9}
SAMPLED = {"slot": 0, "label": "", "sf2": "a.sf2", "sfz": "a.sfz", "player_level_db": 0, "difference_db": 0}


def parsed(version=2, **fields):
    return parse_ledger(json.dumps({"format": "aodix-rescue", "schema_version": version} | fields).encode())


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        *(({"path": path}, False) for path in ("../a.wav", "/a.wav", "C:a.wav", "stems\\a.wav")),
        *(({"channels": count}, 0 < count < 256) for count in (0, 1, 255, 256)),
        *(({"rate": rate}, rate > 0) for rate in (0, 1)),
        *(({"frames": frames}, frames == 0) for frames in (-1, 0)),
    ],
    ids=str,
)
def test_audio_that_lies_elsewhere_or_cannot_be_is_dropped(change, is_kept):
    stem = list((STEM | change).values())
    assert len(parsed(audio={"mix": stem, "stems": [stem]}).audio.files) == (2 if is_kept else 0)


@pytest.mark.parametrize(
    "change", [{"sf2": "../a"}, {"sfz": "../a"}, {"player_level_db": float("inf")}], ids=str
)
def test_so_are_such_samples(change):
    ledger = parsed(sampling={"instruments": [SAMPLED, SAMPLED | change], "files": {0: ["a.sf2", "../a"]}})
    assert len(ledger.sampling.instruments) == 1 and ledger.audio_files == {"a.sf2"}


def test_the_name_of_the_outputs_leads_nowhere_else():
    assert [parsed(stem=stem).stem for stem in ("../../song", "")] == ["_.._song", ""]
    assert parsed(3, front="../../song").front == "_.._song"


@pytest.mark.parametrize(
    "data", [b"", b"[]", b"[" * 100_000, b'{"schema_version": 4}'], ids=lambda data: data[:9]
)
def test_a_ledger_that_cannot_be_read_is_none(data):
    assert parse_ledger(data) is None


class TestVersion1:
    def test_its_mix_is_taken_to_be_like_its_stems_and_to_have_each_plugin_that_was_not_missed(self):
        card = ["", "", [["", number, "", found] for number, found in enumerate((True, None, False))], 0, {}]
        audio = parsed(1, name="a/song.adx", stems=[list(STEM.values())], card=card).audio
        assert (audio.mix, audio.playback, audio.plugin_ids) == (
            ("Mix", "song.wav", 2, 48_000, 9),
            None,
            [0, 1],
        )

    def test_a_mix_without_stems_is_of_an_earlier_song(self):
        ledger = parsed(1, name="song.adx", files={"song 2 (General MIDI).mid": "", "song 2.wav": ""})
        assert ledger.audio.mix == ("Mix", "song 2.wav", 2, 44_100, 0) and ledger.audio.playback

    @pytest.mark.parametrize("errors", [0, 2])
    def test_a_song_that_it_called_damaged_still_is(self, errors):
        assert bool(parsed(1, card=["", "", [], errors, {}]).damage) == bool(errors)

    def test_a_folder_without_audio_has_none(self):
        assert parsed(1, name="song.adx", files={"song.mid": ""}).audio is None


def test_the_stored_ledger_of_a_song_opens_whole():
    stored = (ROOT / "tests/stored/rescue-3-song.json").read_bytes()
    ledger = parse_ledger(stored)
    assert ledger.profile.parts[0].sample_paths and ledger.listening.sounds and ledger.samples[0].found
    assert any(isinstance(each, aodix.Message) and each.remedies for each in ledger.outcome.warnings)
    written, before = json.loads(json.dumps(ledger.model_dump())), json.loads(stored)

    def holds(new, old):
        if isinstance(old, dict):
            return all(holds(new[key], value) for key, value in old.items())
        return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old

    assert holds(written, before)
