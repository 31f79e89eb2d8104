"""Who plays each slot of a render, and what the user is told of that."""

import re
import shutil

import numpy as np
import pytest

import aodix
from aodix import Wire
from tests.helpers.plugins import build, chain, instance, solo
from tests.helpers.songs import message, note, stereo
from tests.helpers.sound import RATE, heard, samples

CLOSE, SET_PROGRAM, SET_CHUNK, EVENTS = 1, 2, 24, 25  # VST2's opcodes


def with_habit(folder, kind, opcode, statement, *flags):
    """Builds a plugin that runs that C statement whenever it is sent the opcode."""
    return build(folder, [kind], "-O0", f"-DON_OPCODE={opcode}", f"-DDOES={statement}", *flags)


def test_an_effect_that_ignores_its_notes_is_started_once_and_shut_down(tmp_path):
    starts, closed = tmp_path / "starts", tmp_path / "closed"
    with_habit(tmp_path, "Gain", CLOSE, f'fclose(fopen("{closed}", "w"))', f'-DLOG="{starts}"')
    song = aodix.Project(
        events=[note(instance=1)],
        instances=[instance(0, "Gain"), instance(1, "Gain")],
        wires=stereo(0, 1) + stereo(1, "output"),
    )
    rendered = aodix.render(song, plugins=tmp_path)
    assert len(starts.read_text().split()) == len(song.instances) and closed.exists()
    assert list(rendered.plugin_files) == [0, 1] and rendered.report == aodix.Report()


def test_an_instrument_that_gets_no_notes_is_not_called_silent(plugin_folder):
    song = solo("Level")
    song.events = [message(0, 0xB0, 1, 1)]
    rendered = aodix.render(song, plugins=plugin_folder)
    assert not rendered.peak and not rendered.report.left_out and list(rendered.plugin_files) == [0]


def test_an_instrument_that_only_sends_its_notes_on_is_not_called_silent(tmp_path):
    with_habit(tmp_path, "Level", EVENTS, "p->host(p, 8, 0, 0, given, 0)")
    rendered = aodix.render(solo("Level", value=0), plugins=tmp_path)
    assert not rendered.peak and not rendered.report.left_out and list(rendered.plugin_files) == [0]


def test_an_instrument_that_is_heard_only_for_a_while_is_not_called_silent(plugin_folder):
    song = solo("Level")
    song.events = [note(), note(2000), *(aodix.Automation(time=200, parameter=n, value=0) for n in (0, 1))]
    audio, report = heard(song, plugins=plugin_folder)
    assert audio[:RATE].any() and not audio[RATE:].any() and not report.left_out


@pytest.mark.parametrize(("frame", "when"), [(0, ""), (3 * RATE, " after 0:0[23]")], ids=["at once", "later"])
def test_a_stand_in_takes_over_from_an_instrument_that_crashes(tmp_path, plugin_folder, frame, when):
    folder = with_habit(tmp_path / "vst", "Level", EVENTS, f"if (p->played >= {frame}) _exit(1)")
    shutil.copy(plugin_folder / "Gain.so", folder)
    song = chain()
    song.instance(0).name = "Flute"
    song.events.append(note(4 * 384, 384))
    rendered = aodix.render(song, tmp_path / "a.wav", plugins=folder)
    (warning,) = rendered.report.warnings
    assert re.match(f"00 Flute: its plugin crashed{when}; a stand-in plays Flute", warning)
    assert list(rendered.plugin_files) == [1] and samples(tmp_path / "a.wav")[4 * RATE :].any()


def test_an_effect_that_crashes_on_its_saved_state_is_bridged(tmp_path, plugin_folder):
    shutil.copy(plugin_folder / "Level.so", with_habit(tmp_path, "Gain", SET_CHUNK, "_exit(1)"))
    rendered = aodix.render(chain(), plugins=tmp_path)
    assert rendered.report.warnings == ["01 Gain: Gain.so crashed on getting its saved state; it is bridged"]
    assert rendered.peak == 0.5 and not rendered.awaits_runtime


def test_an_instrument_that_lacks_a_library_gets_a_stand_in_until_that_is_installed(tmp_path):
    rendered = aodix.render(solo("Level"), plugins=build(tmp_path, ["Level"], "-O0", "-DRUNTIME"))
    (warning,) = rendered.report.warnings
    assert "old_runtime" in warning and "a stand-in plays" in warning
    assert rendered.peak and rendered.awaits_runtime


def test_a_lost_arpeggiator_passes_its_notes_on(plugin_folder):
    song = solo("Level")
    song.instances = [instance(0, "Octave", state=aodix.ChunkState(data=b"ADX3VST3")), instance(1, "Level")]
    song.wires = [Wire(kind="midi", source=0, target=1), *stereo(1, "output")]
    audio, report = heard(song, plugins=plugin_folder)
    assert report.warnings == ["00 Octave: it is VST3, not VST2; it is bridged"]
    assert np.array_equal(audio, heard(solo("Level"), plugins=plugin_folder)[0])


def test_a_stand_in_that_nobody_would_hear_is_synthesized_only_for_its_stem(tmp_path, monkeypatch):
    song = solo("Level")
    song.wires = []
    rendered = aodix.render(song, stems=tmp_path)
    assert samples(rendered.stems[0]).any() and not rendered.peak
    monkeypatch.setattr("midirenderer.render_wave_from", None)  # any use of the library now fails
    assert aodix.render(song).report.left_out == rendered.report.left_out


@pytest.mark.parametrize(("before", "after", "warns"), [(1, 2, False), (2, 1, False), (1, 1, True)])
def test_the_saved_shape_may_come_with_the_state_or_go_with_it(tmp_path, before, after, warns):
    with_habit(tmp_path, "Level", SET_PROGRAM, f"p->outputs = {after}", f"-DOUTPUTS={before}")
    audio, report = heard(solo("Level"), plugins=tmp_path)
    assert ["another version" in each for each in report.warnings] == [True] * warns
    assert list(audio.any(axis=0)) == [True, after == 2]


HALF = aodix.ProgramsState(programs=[aodix.Program(name="Half", values=[0.5, 0.5])])


@pytest.mark.parametrize(
    ("version", "state", "count", "values"),
    [
        (4201, aodix.NoState(), None, [1, 0.25]),
        (4201, HALF, None, [0.5, 0.25]),
        (4203, HALF, 1, [0.5, 0.25]),
        (4203, HALF, 0, [0.5, 0.5]),
    ],
    ids=["none", "legacy", "a bank of one", "no programs"],
)
def test_a_saved_program_goes_where_its_project_would_put_it(plugin_folder, version, state, count, values):
    """`values` are those heard with program 0 and with program 1 in use. The plugin's own are 1 and 0.25."""
    for program, value in enumerate(values):
        song = solo("Level", state=state, program_count=count, program=program)
        song.version = version
        assert heard(song, plugins=plugin_folder)[0][0, 0] == value * 64 / 128


def test_wires_on_pins_that_the_plugin_lacks_carry_nothing(plugin_folder):
    song = chain(outputs=6)
    song.wires += [Wire(source=0, target=1, target_pin=2), Wire(source=1, source_pin=5, target="output")]
    assert np.array_equal(*(heard(each, plugins=plugin_folder)[0] for each in (song, chain())))


def test_each_block_gets_all_of_its_own_notes_and_automation(plugin_folder):
    song = solo("Level")
    song.events = [note(10, 90, key, velocity=32) for key in (60, 64)]
    song.events += [
        aodix.Automation(time=time, parameter=0, value=value) for time, value in ((10, 51), (50, 102))
    ]
    audio, timeline = heard(song, plugins=plugin_folder)[0], song.timeline()
    frames = [round(timeline.seconds_at(time) * RATE) for time in (9, 10, 49, 50, 100)]
    assert list(audio[frames, 0]) == pytest.approx([0, 0.1, 0.1, 0.2, 0])
