"""Ardour itself loads our sessions, and its render is compared with ours."""

import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

import aodix
from tests.helpers.plugins import chain, instance, studio
from tests.helpers.songs import AWKWARD_NAME, CORPUS, SAMPLE, corpus, note, stereo, tree

SLACK = 2  # samples


def assert_sounds_the_same(ardour, project, plugin_folder, folder):
    aodix.convert(project, folder / "Song/Song.ardour")
    theirs, rate = ardour.render(folder / "Song/Song.ardour")
    ours = soundfile.read(io.BytesIO(aodix.render(project, plugins=plugin_folder, rate=rate).data))[0]
    assert ours.any() and len(theirs) == pytest.approx(len(ours), abs=rate / 100)
    length = min(len(ours), len(theirs))
    padded = np.pad(ours[:length], ((SLACK, SLACK), (0, 0)))
    nearby = [padded[shift : shift + length] for shift in range(2 * SLACK + 1)]
    low, high = np.min(nearby, axis=0) - 0.001, np.max(nearby, axis=0) + 0.001
    wrong = np.flatnonzero(((theirs[:length] < low) | (theirs[:length] > high)).any(axis=1))
    assert not len(wrong), f"{len(wrong)} samples, from {wrong[0]}: {theirs[wrong[0]]} for {ours[wrong[0]]}"


def automated():
    project = chain()
    project.events = [note(96, 2000, velocity=64)]
    project.events += [
        aodix.Automation(time=t, instance=1, parameter=0, value=255 - t // 8) for t in (0, 333, 704, 1111)
    ]
    return project


def in_seven_eight():
    project = studio()
    project.time_signature, project.ppqn = (7, 8), 480
    return project


def many_outputs():
    project = chain()
    project.events = [note(96)]
    project.wires += [
        aodix.Wire(source=0, source_pin=1, target="output", target_pin=pin, gain=0.5) for pin in (2, 3)
    ]
    return project


def scaled_notes_from_a_muted_source_and_a_wire_twice():
    project = studio()
    next(wire for wire in project.wires if wire.kind == "midi").gain = 0.5
    project.instances[2].muted = True
    project.events.append(note(1200, 90, 33, instance=3))
    project.wires += project.wires[:1]
    return project


@pytest.mark.parametrize(
    "song",
    [studio, automated, in_seven_eight, many_outputs, scaled_notes_from_a_muted_source_and_a_wire_twice],
)
def test_ardour_renders_what_we_render(ardour, plugin_folder, tmp_path, song):
    assert_sounds_the_same(ardour, song(), plugin_folder, tmp_path)


@pytest.mark.parametrize("name", sorted(path.name for path in CORPUS.glob("aodix/*.adx.gz")) or ["none"])
def test_every_corpus_project_loads(ardour, tmp_path, name):
    session = tmp_path / "Song/Song.ardour"
    aodix.convert(corpus(f"aodix/{name}"), session)
    written = ElementTree.parse(session)
    ardour.open(session)
    saved = ElementTree.parse(session)
    assert saved.find("ProgramVersion") is not None
    for path, key in (("Routes/Route", "name"), ("Playlists/Playlist/Region", "length"), (".//chunk", None)):
        before, after = (
            sorted(e.get(key) if key else e.text for e in each.iterfind(path)) for each in (written, saved)
        )
        assert before == after, path


def test_the_mixer_is_tidy():
    project = chain()
    project.wires = stereo(0, "output", 0.5) + stereo(0, 1, 0.25) + stereo(1, "output", 0.5)
    session = ElementTree.fromstring(aodix.export_ardour(project).data)
    levels = {
        route.get("name"): [
            (p.get("type"), float(c.get("value"))) for p in route for c in p.findall("Controllable")
        ]
        for route in session.iter("Route")
    }
    assert levels == {
        "Master": [("amp", 1)],
        "00 Level": [("amp", 0.25), ("intsend", 0.25)],
        "01 Gain": [("amp", 0.25)],
    }


def test_calls_are_named_regions_and_controllers_do_not_ramp(sample):
    sample.events.append(aodix.MidiMessage(time=5, instance=0, status=0xB2, data1=74, data2=9))
    session = ElementTree.fromstring(aodix.export_ardour(sample).data)
    assert {call.name for call in sample.timeline().calls} <= {
        each.get("name") for each in session.iter("Region")
    }
    assert session.find(".//InterpolationStyle[@parameter='midicc-2-74']").get("style") == "Discrete"
    marks = [each.get("name") for each in session.iterfind(".//Location[@flags='IsMark']")]
    assert marks == [marker.name for marker in sample.timeline().markers]


def test_names_stay_text_and_a_saved_session_is_left_alone(run, ardour):
    project = chain(name=AWKWARD_NAME + ":")
    project.instances.append(instance(2, "Gain", name="Master"))
    project.save("song.adx")
    for _ in range(2):
        assert run("aodix", "convert", "song.adx", "-o", "Song/Song.ardour").status == 0
    assert tree("Song")[:2] == ["Song.ardour", "interchange/Song/midifiles/1.mid"]
    assert "01 <b>&\"é'` </script>;" in ardour.open("Song/Song.ardour")
    saved = Path("Song/Song.ardour").read_bytes()
    ran = run("aodix", "convert", "song.adx", "-o", "Song/Song.ardour")
    assert ran.status == 1 and "--force" in ran.err and Path("Song/Song.ardour").read_bytes() == saved
    assert run("aodix", "convert", "song.adx", "-o", "Song/Song.ardour", "--force").status == 0


def test_each_session_gets_a_folder_of_its_own(run):
    assert run("aodix", "convert", SAMPLE, "--to", "ardour", "-o", "out").status == 0
    assert "first-light/first-light.ardour" in tree("out")
    assert "its own" in run("aodix", "convert", SAMPLE, "-o", "out/first-light/other.ardour").err
