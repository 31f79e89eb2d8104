import io
import random
import zipfile
from collections import Counter
from itertools import pairwise

import pytest
from lxml import etree

import aodix
from aodix import OUTPUT, Call, MidiMessage, Project, Wire
from tests.helpers.songs import (
    AWKWARD_NAME,
    CORPUS_SONGS,
    SAMPLE,
    amplitudes_at_master,
    audio_wires,
    corpus,
    corpus_song,
    note,
    note_edges,
    plugin,
    stereo,
)  # fmt: skip


def opened(project):
    export = aodix.export_dawproject(project)
    archive = zipfile.ZipFile(io.BytesIO(export.data))
    return etree.fromstring(archive.read("project.xml")), archive, export.report


def song(name):
    if name == "awkward names":
        return Project(
            name=AWKWARD_NAME, instances=[plugin(0, AWKWARD_NAME)], events=[note(), note(5, 0, instance=3)]
        )
    return aodix.load(SAMPLE) if name == "sample" else Project() if name == "empty" else corpus_song(name)


ALL_SONGS = ["sample", "empty", "awkward names", *CORPUS_SONGS]


def level_at_master(root, channel):
    if channel.get("role") == "master":
        return 1

    def onward(element):
        (target,) = root.xpath("//Channel[@id=$id]", id=element.get("destination"))
        return float(element.find("Volume").get("value")) * level_at_master(root, target)

    fader = float(channel.find("Volume").get("value"))
    sends = [onward(send) * (fader if send.get("type") == "post" else 1) for send in channel.iter("Send")]
    return onward(channel) + sum(sends)


@pytest.mark.parametrize("name", ALL_SONGS)
def test_it_meets_the_schemas(name):
    root, archive, _ = opened(song(name))
    etree.XMLSchema(etree.parse(corpus("daw/Project.xsd"))).assertValid(root)
    etree.XMLSchema(etree.parse(corpus("daw/MetaData.xsd"))).assertValid(
        etree.fromstring(archive.read("metadata.xml"))
    )


@pytest.mark.parametrize("name", ALL_SONGS)
def test_references_resolve_and_the_notes_are_those_of_the_midi_file(name):
    project = song(name)
    root, archive, _ = opened(project)
    by_id = {element.get("id"): element for element in root.xpath("//*[@id]")}
    assert len(by_id) == len(root.xpath("//@id"))
    for attribute, tags in [
        ("destination", {"Channel"}),
        ("track", {"Track"}),
        ("parameter", {"RealParameter", "Tempo"}),
    ]:
        assert {by_id[value].tag for value in root.xpath(f"//@{attribute}")} <= tags
    assert set(root.xpath("//State/@path")) == set(archive.namelist()) - {"project.xml", "metadata.xml"}

    def ticks(element, attribute):
        return round(float(element.get(attribute)) * project.ppqn)

    edges = Counter()
    for lanes in root.xpath("//Lanes[Clips/Clip]"):
        slot = int(by_id[lanes.get("track")].get("name")[:2], 16)
        for before, after in pairwise(lanes.iter("Clip")):
            assert ticks(before, "time") + ticks(before, "duration") <= ticks(after, "time")
        for clip in lanes.iter("Clip"):
            for each in clip.iter("Note"):
                start = ticks(clip, "time") + ticks(each, "time")
                sound = (int(each.get("channel")), int(each.get("key")))
                assert 0 <= ticks(each, "time") <= ticks(clip, "duration") - max(ticks(each, "duration"), 1)
                edges[(slot, start, *sound, round(float(each.get("vel")) * 127))] += 1
                edges[(slot, start + ticks(each, "duration"), *sound, 0)] += 1
    assert edges == note_edges(project.to_midi())
    assert aodix.export_dawproject(project).data == aodix.export_dawproject(song(name)).data


def test_the_sample_keeps_its_structure(sample):
    sample.routing.bypass("Tape Delay")
    root, archive, _ = opened(sample)
    (lead,) = root.xpath("//Track[@name='00 Glass Lead']")
    devices = [
        (each.get("deviceName"), each.get("deviceRole"), each[1].get("value"))
        for each in lead.iter("Vst2Plugin")
    ]
    assert devices == [("GlassLead", "instrument", "true"), ("TapeDelay", "audioFX", "false")]
    assert root.xpath("//Lanes[@track=$id]//Clip/@name", id=lead.get("id")) == [
        "Verse",
        "Chorus",
        "Chorus",
        "Arrange",
    ]
    assert root.xpath("//TempoAutomation/RealPoint/@value") == ["104.0", "112.0", "96.0"]
    assert root.xpath("//Marker/@time") == ["16.0", "32.0", "64.0"]
    assert len(root.xpath("//Points[Target/@parameter]/RealPoint")) == 16
    assert archive.read(lead.find(".//State").get("path")) == aodix.export_presets(sample)[0][0].data


@pytest.mark.parametrize("seed", range(12))
def test_every_plugin_reaches_the_master_as_loud_as_before(seed):
    rng, wires = random.Random(seed), []
    for slot in range(8):
        for target in rng.sample(
            [*range(slot + 1, 8), OUTPUT], min(rng.choice([0, 1, 1, 1, 2, 3]), 8 - slot)
        ):
            wires += stereo(slot, target, rng.choice([1, 1, rng.random()]))
    project = Project(instances=[plugin(slot) for slot in range(8)], wires=wires, events=[note()])
    before = amplitudes_at_master(audio_wires(project), range(8))
    root, _, report = opened(project)
    for slot in range(8):
        (channel,) = root.xpath("//Channel[Devices/*/@name=$name]", name=f"Plug {slot}")
        assert level_at_master(root, channel) == pytest.approx(before.get((slot, 0), 0), rel=1e-6)
    assert not report.left_out


def test_what_it_cannot_express_is_listed():
    wires = [
        Wire(kind="midi", source=0, target=1),
        Wire(source=0, source_pin=2, target=OUTPUT),
        Wire(source=0, target=1, target_pin=2),
        Wire(source=1, target=OUTPUT),
        Wire(source=1, target=9),
    ]
    events = [note(pattern=1), Call(length=200, target=1), Call(time=50, length=200, target=1)]
    root, _, report = opened(Project(instances=[plugin(0, outputs=4), plugin(1)], wires=wires, events=events))
    assert (len(report.left_out), report.left_out.total()) == (6, 6)
    assert root.xpath("//Track[@name='01 Plug 1']//Pan/@value") == ["0.0"]


def test_messages_become_lanes_and_raw_notes_become_notes():
    messages = [(0, 0x91, 60, 9), (9, 0x81, 60, 0), (0, 0xB1, 74, 127), (0, 0xE1, 0, 64)]
    root, _, _ = opened(
        Project(events=[MidiMessage(time=t, status=s, data1=a, data2=b) for t, s, a, b in messages])
    )
    assert root.xpath("//Note/@key") == ["60"]
    assert root.xpath("//Points[Target/@controller='74']/RealPoint/@value") == ["1.0"]
    assert root.xpath("//Points[Target/@expression='pitchBend']/RealPoint/@value") == ["0.5"]


def test_names_arrive_as_text():
    root, _, _ = opened(song("awkward names"))
    assert root.find(".//Vst2Plugin").get("name") == AWKWARD_NAME.replace("\x01", " ")


def test_what_strict_importers_need(sample):
    root, _, _ = opened(sample)
    assert set(root.xpath("//Channel/@role")) == {"regular", "effect", "master"}
    assert root.xpath("//RealParameter/@value") and not root.xpath("//RealParameter[not(@value)]")
    assert not root.xpath("//Lanes[@track][not(Clips)]")


def test_lanes_begin_with_what_held_before_their_first_event():
    saved = aodix.ProgramsState(programs=[aodix.Program(values=[0.25, 1])])
    events = [aodix.Automation(time=192, instance=slot, parameter=0, value=255) for slot in (0, 1)]
    events += [MidiMessage(time=192, status=s, data1=a) for s, a in [(0xB0, 7), (0xB0, 64), (0xE0, 0)]]
    root, _, report = opened(Project(instances=[plugin(0, state=saved), plugin(1)], events=events))
    starts = [(lane[1].get("time"), round(float(lane[1].get("value")), 2)) for lane in root.iter("Points")]
    assert starts == [("0.0", value) for value in (0.79, 0, 0.5, 0.25, 1)]
    assert any("parameter 0 of 01 Plug 1 is hidden in its chunk" in each for each in report.warnings)


@pytest.mark.parametrize(("bypassed", "muted"), [(False, "true"), (True, "false")])
def test_bypass_wins_over_mute(bypassed, muted):
    root, _, _ = opened(Project(instances=[plugin(0, muted=True, bypassed=bypassed)]))
    assert root.find(".//Mute").get("value") == muted
