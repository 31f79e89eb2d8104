import base64
import struct
from collections import Counter

import pytest
import rpp

import aodix
from aodix import OUTPUT, Project, Wire
from tests.helpers.songs import (
    AWKWARD_NAME,
    CORPUS_SONGS,
    SAMPLE,
    amplitudes_at_master,
    audio_wires,
    corpus_song,
    note,
    note_edges,
    plugin,
)


def opened(project):
    return rpp.loads(aodix.export_reaper(project).data.decode())


def records(element, name):
    return [child[1:] for child in element if isinstance(child, list) and child[0] == name]


def node(track):
    name = records(track, "NAME")[0][0]
    return name.removeprefix("master ") if name.startswith("master ") else int(name[:2], 16)


def ticks_at(root, seconds, ppqn):
    points = [(float(point[0]), float(point[1])) for point in records(root.find("TEMPOENVEX"), "PT")]
    ends = [start for start, _ in points[1:]] + [seconds]
    return round(
        sum(
            max(min(end, seconds) - start, 0) * bpm / 60
            for (start, bpm), end in zip(points, ends, strict=True)
        )
        * ppqn
    )


def plugin_data(block):
    data = b"".join(base64.b64decode(line if isinstance(line, str) else line[0]) for line in block)
    at = 8
    for _ in range(2):
        at += 4 + 8 * struct.unpack_from("<i", data, at)[0]
    size, is_chunk, program = struct.unpack_from("<IIh", data, at)
    assert data[at + 12 + size :] == b"\0\0\x10\0\0\0"
    return struct.unpack_from("<II", data), is_chunk, program, data[at + 12 : at + 12 + size]


@pytest.mark.parametrize("name", ["sample", *CORPUS_SONGS])
def test_notes_wires_and_state_are_exact(name):
    project = aodix.load(SAMPLE) if name == "sample" else corpus_song(name)
    root = opened(project)
    tracks = root.findall("TRACK")
    edges, audio, midi = Counter(), [], []
    for track in tracks:
        for item in track.findall("ITEM"):
            start, length = (float(records(item, key)[0][0]) for key in ("POSITION", "LENGTH"))
            tick = ticks_at(root, start, project.ppqn)
            for delta, *data in records(item.find("SOURCE"), "E"):
                tick += int(delta)
                status, key, velocity = bytes.fromhex("".join(data))
                assert int(delta) >= 0
                if status < 0xA0:
                    edges[node(track), tick, status & 15, key, velocity * (status >= 0x90)] += 1
            assert tick == ticks_at(root, start + length, project.ppqn)
        for source, _, gain, _, _, _, _, pin, target_pin, _, flags, *_ in records(track, "AUXRECV"):
            if flags == "31":
                audio.append(
                    (
                        node(tracks[int(source)]),
                        int(pin) - 1024,
                        node(track),
                        int(target_pin) - 1024,
                        float(gain),
                    )
                )
                assert int(target_pin) - 1024 < int(records(track, "NCHAN")[0][0])
            else:
                midi.append((node(tracks[int(source)]), node(track), pin))
        if node(track) in project.slots():
            instance = project.instance(node(track))
            assert records(track, "MAINSEND") == [["0", "0"]]
            ids, is_chunk, _, state = plugin_data(track.find("FXCHAIN").find("VST"))
            assert ids == (instance.unique_id, 0xFEED5EEF - is_chunk)
            if is_chunk:
                assert state == instance.state.data
            elif instance.programs:
                assert (
                    list(struct.unpack(f"<{instance.parameters}f", state[8:]))
                    == instance.programs[instance.saved_program].values
                )

    assert edges == note_edges(project.to_midi())
    assert sorted(midi) == sorted((w.source, w.target, "-1") for w in project.wires if w.kind == "midi")
    assert len(audio) == len(audio_wires(project))
    starts = [*project.slots(), "input"]
    assert amplitudes_at_master(audio, starts) == pytest.approx(
        amplitudes_at_master(audio_wires(project), starts)
    )


def test_markers_automation_mute_and_bypass(sample):
    sample.routing.mute("Felt Keys")
    sample.routing.bypass("Felt Keys")
    root = opened(sample)
    keys = root.findall("TRACK")[1]
    assert float(records(root, "MARKER")[0][1]) == pytest.approx(16 * 60 / 104)
    assert (records(keys, "MUTESOLO")[0][0], records(keys.find("FXCHAIN"), "BYPASS")[0][0]) == ("0", "1")
    second = records(keys.find("FXCHAIN").find("PARMENV"), "PT")[1]
    assert [float(value) for value in second] == pytest.approx([60 / 104, 72 / 255, 1])
    assert [records(item, "NAME")[0][0] for item in keys.findall("ITEM")][:3] == ["Minor", "Arrange", "Major"]


@pytest.mark.parametrize(
    ("name", "arrives"),
    [
        ('a "b"', 'a "b"'),
        ("it's", "it's"),
        ("x\n>\n<TRACK", "x > <TRACK"),
        (AWKWARD_NAME, "<b>&\"é'' </script>"),
    ],
)
def test_names_arrive_as_text(name, arrives):
    root = opened(Project(name=name, comment='"' + name, instances=[plugin(0, name)], events=[note()]))
    assert [records(track, "NAME") for track in root.findall("TRACK")] == [
        [[f"00 {arrives}"]],
        [["master output"]],
    ]


def test_what_it_cannot_express_is_listed():
    wires = [Wire(kind="midi", source=0, target=1, gain=0.5), Wire(source=0, source_pin=70, target=OUTPUT)]
    export = aodix.export_reaper(Project(instances=[plugin(0, outputs=80), plugin(1)], wires=wires))
    assert export.report.left_out == {"velocity scaling of MIDI wires": 1, "wires past channel 64": 1}


def test_a_wiped_path_with_no_file_name_left_still_exports():
    export = aodix.export_reaper(
        Project(instances=[plugin(0, path="", raw={"path": b"\0/"})], events=[note()])
    )
    assert "is wiped" in export.report.warnings[0]
    assert rpp.loads(export.data.decode()).find("TRACK").find("FXCHAIN") is not None


def test_what_project_converter_needs(sample):
    text = aodix.export_reaper(sample).data.decode()
    tag = (b"VSTSmp0glasslead").hex().upper()
    assert f'{sample.instance(0).unique_id}<{tag}> ""' in text
    assert (text.count("<TRACK"), text.count("ISBUS 0 0"), text.count("ITEMMIX 1")) == (8, 8, 1)


def test_a_muted_instance_still_feeds_its_midi_wires():
    instances = [plugin(0, muted=True), plugin(1, muted=True)]
    tracks = opened(Project(instances=instances, wires=[Wire(kind="midi", source=0, target=1)])).findall(
        "TRACK"
    )
    assert [(records(t, "VOLPAN")[0][0], records(t, "MUTESOLO")[0][0]) for t in tracks[:2]] == [
        ("0", "0"),
        ("1", "1"),
    ]


def test_a_parameter_keeps_its_saved_value_until_its_first_event(sample):
    sample.events.append(aodix.Automation(time=768, instance=0, parameter=2, value=0))
    points = records(opened(sample).find("TRACK").find("FXCHAIN").find("PARMENV"), "PT")
    assert (points[0][:2], points[1][1]) == (["0", "0.75"], "0")
