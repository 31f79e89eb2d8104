"""AHX modules as they sound."""

import json
import shutil
import zlib
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import aodix
from aodix import ahx
from aodix.ahx import Cell, Step, waves
from aodix.ahx.sequence import passes, rows_played
from aodix.ahx.timbre import NOISE, SILENCE, Loops
from aodix.ahx.voice import Voice
from tests.ahx.test_ahx import C3, tune
from tests.helpers.songs import MODULE, corpus, put, read_midi, tree
from tests.helpers.sound import RATE, between, heard, hertz, samples

TICK = 14210 / 709379
PASS = 16 * 6 * TICK


def ticks(module):
    voice = Voice(module, 0)
    played = [tick for row in rows_played(module, 0, aodix.Limits()) for tick in voice.play(row)]
    _, periods, sounded = zip(*played, strict=True)
    _, filter_sets, _, squares = map(list, zip(*sounded, strict=True))
    return SimpleNamespace(periods=periods, filter_sets=filter_sets, squares=squares)


@pytest.mark.parametrize(
    ("filter_set", "start", "end", "check"),
    [
        (32, 0, 252, 0x35E7C927),
        (32, 252, 504, 0x21985B42),
        (32, 504, 4600, 0xE6C80DC0),
        (32, 4600, 6520, 0x640E0A95),
        (1, 0, 6520, 0x56BA142E),
        (33, 0, 6520, 0x39AC77C0),
    ],
)
def test_the_tables_have_the_replayers_check_values(filter_set, start, end, check):
    assert zlib.crc32(waves.stretch(filter_set, start, end - start)) == check


def test_all_filter_sets_together_have_theirs():
    assert zlib.crc32(b"".join(waves.stretch(n, 0, waves.SET_SIZE) for n in range(1, 64))) == 0x40EEB1B9


def test_the_channels_draw_their_noise_in_turn_from_the_replayers_offsets():
    first, second, third, fourth = (waves.stretch(32, waves.NOISE + at, 640) * 2 for at in (0, 6, 1038, 1050))
    loops, noise, silence = Loops(), (NOISE, 32, 0, 0), (SILENCE, 32, 0, 0)
    assert loops.fill([[noise, noise], [noise, silence]]) == [[first, third], [second, bytes(1280)]]
    assert loops.fill([[noise]]) == [[fourth]]


def test_a_pass_that_comes_again_is_not_worked_out_again():
    module = tune(C3, Cell(row=3, command=0xF, data=2))
    first, second, third = islice(passes(module, 0, aodix.Limits()), 3)
    assert (first[0].ticks, second[0].ticks) == (6, 2) and third is second


def test_the_level_does_not_drift_however_many_steps_there_are():
    noisy = tune(C3, Cell(row=14, command=0xC), playlist=[Step(note=30, waveform=4)])
    sound, _ = heard(noisy, loops=20, fade=0, rate=8000)
    assert sound[-4000:].any() and not sound[-800:].any()


def test_sweeps_enter_their_range_and_then_turn_at_its_limits():
    square = tune(C3, playlist=[Step(note=1, waveform=3, effect_a=4)], square_lower=8, square_upper=16)
    assert ticks(square).squares[:9] == [1, 2, 3, 4, 3, 2, 3, 4, 3]
    filtered = tune(C3, playlist=[Step(note=1, waveform=2, effect_a=4, data_a=0x10)], filter_lower=29)
    assert ticks(filtered).filter_sets[:6] == [31, 30, 29, 30, 31, 30]
    filtered.version = 0
    assert set(ticks(filtered).filter_sets) == {32}


@pytest.mark.parametrize(
    ("cells", "playlist", "periods"),
    [
        (
            [Cell(row=1, command=1, data=2), Cell(row=2, note=37, instrument=1, command=3)],
            None,
            {12: 854, 17: 844},
        ),
        ([Cell(row=1, command=2, data=1), Cell(row=2, command=0xE, data=0xD3)], None, {14: 865, 17: 865}),
        ([Cell(row=1, command=1, data=8), Cell(row=2, note=26, command=3)], None, {11: 808, 12: 760}),
        ([], [Step(note=1, waveform=2, effect_a=2, data_a=9), Step(waveform=1)], {0: 865, 3: 865}),
    ],
    ids=["slide speed is kept", "a slide goes on", "a glide that has arrived", "a bend that is zeroed"],
)
def test_the_fine_points_of_pitch(cells, playlist, periods):
    module = tune(C3, *cells, playlist=playlist or [Step(note=1, waveform=2)])
    played = ticks(module).periods
    assert {tick: played[tick] for tick in periods} == periods


def test_a_note_has_its_pitch_level_and_place():
    module = tune(C3, playlist=[Step(note=1, waveform=1)])
    sound, report = heard(module)
    assert len(sound) == round(PASS * RATE) and not report.warnings
    assert hertz(between(sound, 0, 1)) == pytest.approx(3_546_895 / 856 / 32, abs=0.3)
    assert sound[RATE:, 0].std() == pytest.approx(0.4375 * 0.6 / 3**0.5, rel=0.01)
    assert sound[:, 1] == pytest.approx(sound[:, 0] * 0.4 / 0.6, abs=1e-6)
    assert not heard(module, separation=100)[0][:, 1].any()


def test_the_four_stems_add_up_to_the_mix(run):
    ran = run("aodix", "render", MODULE, "-o", "mix.wav", "--stems", "stems", "--separation", "70%")
    assert ran.status == 0 and tree("stems") == [f"Channel {n}.wav" for n in (1, 2, 3, 4)]
    mix = samples("mix.wav")
    assert mix.any() and np.abs(sum(samples(path) for path in Path("stems").iterdir()) - mix).max() < 1e-6
    assert np.array_equal(mix, heard(MODULE, separation=70)[0])


def test_loops_go_back_to_the_restart_position_and_then_fade():
    module = tune(C3, positions=((1, 0), (1, 12)))
    module.restart = 1
    sound, _ = heard(module, loops=2, fade=1)
    assert len(sound) == round((3 * PASS + 1) * RATE) and not sound[-1].any()
    assert hertz(between(sound, 2 * PASS, 3 * PASS)) == pytest.approx(259, abs=1)
    fading = between(sound, 3 * PASS + 0.45, 3 * PASS + 0.55).std() / between(sound, PASS, 2 * PASS).std()
    assert fading == pytest.approx(0.5, abs=0.02)
    with pytest.raises(aodix.LimitError, match="--max-audio-minutes"):
        aodix.render(module, loops=10**9)


def test_notes_on_a_row_that_stops_the_song_are_heard_in_midi():
    def seconds(last, **settings):
        return read_midi(ahx.export_midi(tune(C3, last, **settings)).data).length

    stop = Cell(row=4, command=0xF)
    with_note = stop.model_copy(update={"note": 30, "instrument": 1})
    assert seconds(stop) == pytest.approx(25 * TICK, abs=0.005)
    assert seconds(with_note) == pytest.approx(24 * TICK + 2, abs=0.05)
    assert seconds(with_note, release_ticks=20, release_level=0) == pytest.approx(46 * TICK, abs=0.005)
    sound, report = heard(tune(C3, with_note), loops=2, tail=1)
    assert (
        len(sound) == round((25 * TICK + 1) * RATE) and sound[-100:].any() and "no loop" in report.warnings[0]
    )


def test_silence_is_no_success():
    assert "silent" in heard(tune())[1].warnings[0]


def test_a_module_saves_as_audio(tmp_path):
    ahx.load(MODULE).save(tmp_path / "a.flac")
    assert samples(tmp_path / "a.flac") == pytest.approx(heard(MODULE)[0], abs=1e-6)


def test_a_rescue_finds_a_module_by_content_and_gives_it_its_sound(tmp_path):
    put(tmp_path / "drive", {"FILE0001.CHK": MODULE.read_bytes()})
    (song,) = aodix.rescue(tmp_path / "drive", tmp_path / "out", audio=True).songs
    (mix,) = song.folder.glob("*.wav")
    assert (
        not song.problems
        and mix.read_bytes() == aodix.render(MODULE).data
        and mix.name in song.page.read_text()
    )
    assert next(song.folder.glob("*.rpp")).read_text().count("stems/Channel ") == 4


def test_every_corpus_subsong_has_its_exact_length(tmp_path):
    for expected in sorted(corpus("ahx").glob("*.expected.json")):
        module = ahx.load(expected.with_name(expected.name.replace(".expected.json", ".ahx")))
        for song in json.loads(expected.read_text())["subsongs"]:
            rendered = aodix.render(module, tmp_path / "a.wav", subsong=song["index"], rate=8000)
            assert rendered.frames == round(song["ticks"] / module.ticks_per_second * 8000), expected.name
    shutil.rmtree(tmp_path)
