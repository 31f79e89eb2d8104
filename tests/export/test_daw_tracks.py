"""What all three DAW exports do alike: the names of tracks, and bridges over lost effects."""

import io
import re
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest

import aodix
from tests.helpers.plugins import chain, instance, solo
from tests.helpers.songs import message
from tests.helpers.sound import between, heard


def dawproject(song):
    return ElementTree.fromstring(
        zipfile.ZipFile(io.BytesIO(aodix.export_dawproject(song).data)).read("project.xml")
    )


def first_track_names(song):
    session = ElementTree.fromstring(aodix.export_ardour(song, stand_ins=False).data)
    return {
        session.findall(".//Route")[1].get("name"),
        re.search(r'NAME "(.*)"', aodix.export_reaper(song).data.decode())[1],
        dawproject(song).find(".//Track").get("name"),
    }


@pytest.mark.parametrize(
    ("name", "patch", "track"),
    [
        ("Tone", "Fat Bass", "00 Fat Bass (Tone)"),
        ("Tone", "Бас", "00 Бас (Tone)"),
        ("My lead", "Fat Bass", "00 My lead"),
        *(
            ("Tone", patch, "00 Tone")
            for patch in ("", "Init", "- init patch -", "Program 12", "Default", "tone")
        ),
    ],
)
def test_a_track_is_named_after_its_patch(name, patch, track):
    song = solo("Tone", name=name)
    song.instance(0).state.programs[0].name = patch
    assert first_track_names(song) == {track}


def test_namesakes_are_told_apart_by_their_patches_unless_the_song_chooses_others():
    song = solo("Tone", name="Synth")
    song.instances.append(instance(1, "Tone", name="Synth"))
    song.instance(0).state.programs[0].name = "Strings"
    assert first_track_names(song) == {"00 Strings (Synth)"}
    song.events.append(message(0, 0xC0, 7, 0))
    assert first_track_names(song) == {"00 Synth"}


def with_lost_effect(pins=(0, 1)):
    """The file ends within the record of the effect in slot 1."""
    song = chain()
    song.wires = [wire for wire in song.wires if wire.source_pin in pins]
    data = song.to_bytes()
    damaged = aodix.load(data[: data.index(b"GAIN.DLL")])
    assert list(damaged.slots()) == [0] and damaged.may_have_lost(1)
    return damaged


@pytest.mark.parametrize("pins", [(0, 1), (0,)])
def test_ardour_bridges_a_lost_effect_as_the_mix_does(tmp_path, ardour, plugin_folder, pins):
    export = aodix.export_ardour(song := with_lost_effect(pins))
    export.save(session := tmp_path / "song.ardour")
    theirs, ours = ardour.render(session)[0], heard(song, plugins=plugin_folder)[0]
    assert between(ours, 0.1, 0.2).all() and np.abs(theirs[4410:8820] - ours[4410:8820]).max() < 1e-3
    assert export.report.left_out["effects that are bridged"] == 1


def test_reaper_and_a_dawproject_bridge_it_too():
    tracks = aodix.export_reaper(song := with_lost_effect()).data.decode().split("<TRACK")[1:]
    assert [re.findall(r"AUXRECV (\d+) 0 1 ", track) for track in tracks] == [[], ["0", "0"], ["1", "1"]]
    channel = dawproject(song).find(".//Channel")
    assert (channel.get("destination"), channel.find("Volume").get("value")) == ("channel-output", "1.0")
