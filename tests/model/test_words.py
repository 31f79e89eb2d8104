"""What models and commands say of a project."""

import pytest

import aodix
from aodix import OUTPUT, NoState, Program, ProgramsState, Project, Wire
from tests.helpers.songs import note, plugin, stereo


def test_the_list_of_instances(run):
    programs = ProgramsState(programs=[Program(values=[0, 1])] * 2)
    instances = [
        plugin(0, muted=True, unique_id="Ab c", outputs=6),
        plugin(1, state=programs, bypassed=True, unique_id=0x41424301, path=""),
        plugin(2, state=NoState(), layout="ambiguous", unique_id=0x414243E9),
        plugin(3, state=aodix.ChunkState(data=b"ADXCLAP1x")),
        plugin(4, state=aodix.OpaqueState(data=b"ab"), parameters=0, layout="ambiguous"),
    ]
    wires = [Wire(source=0, source_pin=n, target=OUTPUT, target_pin=n, gain=1 - n / 8) for n in range(5)]
    wires += [Wire(source=0, source_pin=n, target=1, target_pin=n) for n in range(4)]
    wires += [*stereo(1, OUTPUT, 0.5), Wire(kind="midi", source=2, target=3, gain=0.5), *stereo("input", 9)]
    wires += [Wire(source=3, target=OUTPUT, target_pin=pin) for pin in (0, 1)]
    Project(version=4203, instances=instances, wires=wires).save("song.json")
    assert [
        " ".join(line.split()) for line in run("aodix", "instance", "list", "song.json").out.splitlines()[1:]
    ] == [
        "00 Plug 0 Plug0.dll [Ab c] 6 chunk, 10 bytes master output (pins 0>0 1>1 2>2 3>3 ..., "
        "0.0 dB / -2.3 dB / -5.0 dB / -8.2 dB)",
        "(muted) 01 Plug 1 (pins 0>0 1>1 2>2 3>3)",
        "01 Plug 1 (no path) [0x41424301] 2 2 programs master output (-12.0 dB)",
        "(bypassed)",
        "02 Plug 2 Plug2.dll [0x414243E9] 2 none 03 Plug 3 (MIDI, velocity x0.5)",
        "(ambiguous)",
        "03 Plug 3 Plug3.dll [0x506C0003] 2 CLAP, 9 bytes master output",
        "04 Plug 4 Plug4.dll [0x506C0004] 2 unknown shape, 2 bytes",
        "(ambiguous)",
        "master input 09 (empty slot)",
    ]


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"missing_events": 1}, "a; those are read, but the rest and all plugins are lost"),
        ({"kinds": ["overwritten-shapes"]}, "a; Aodix plays the song, but cannot skip"),
        ({"kinds": ["overwritten-shapes", "cut"]}, "(a); 0 instances recovered, no plugin is lost"),
        ({"kinds": ["extra-bytes"]}, "(a); 0 instances recovered, no plugin is lost"),
        ({"slots_hidden": True}, "recovered, unused plugins may be lost"),
        ({"slots_hidden": True, "lost_slots": [3, 26]}, "lost: slot 03, 1A, and"),
        ({"faults": list("abc")}, "(a; b; c);"),
        ({"faults": list("abcd")}, "(a; b; c; ...);"),
    ],
)
def test_what_is_said_of_damage(fields, said):
    project = Project(unreadable_table=b"?", damage=aodix.Damage(**{"faults": ["a"], "checksum": 0} | fields))
    assert said in aodix.check(project)[0].message


def test_keys_positions_and_tempos_are_shown_as_aodix_shows_them(run):
    old = Project(
        time_signature=(3, 4),
        events=[aodix.TempoChange(time=0, bpm=99.5), aodix.TempoChange(time=9, bpm=130.126)],
    )
    new = old.model_copy(update={"events": [*old.events, note(192 * 7 + 5, key=61), note(0, key=11)]})
    assert [each.message.split("note ")[1] for each in aodix.diff(old, new)] == [
        "B-0 for 00 (empty slot) at 0:0:000",
        "C#5 for 00 (empty slot) at 2:1:005",
    ]
    new.save("song.adx")
    Project(tempo=90.004).save("even.adx")
    assert "99.5 to 130.12 BPM, 3/4" in run("aodix", "info", "song.adx").out
    assert " 90 BPM, 4/4" in run("aodix", "info", "even.adx").out


def test_a_missing_instance_names_the_first_twelve():
    for count, ending in ((0, "(instances: none)"), (12, "0B Plug 11)"), (13, "0B Plug 11, ...)")):
        with pytest.raises(aodix.NotFoundError) as caught:
            Project(instances=list(map(plugin, range(count)))).instance("nobody")
        assert str(caught.value).endswith(ending)


@pytest.mark.parametrize(
    ("key", "index"), [(0, 0), (255, 255), ("0xFf", 255), ("7", 7), ("b", 3), ("0b", 11), ("03 B", 3)]
)
def test_patterns_by_number_or_name(key, index):
    assert Project(patterns=[aodix.Pattern(index=3, name="B")]).find_pattern(key).index == index


@pytest.mark.parametrize("key", [-1, 256, "", "100", "g", None])
def test_what_names_no_pattern(key):
    with pytest.raises(aodix.NotFoundError, match="there is no pattern"):
        Project().pattern(key)


def test_titles_and_labels():
    patterns = [aodix.Pattern(index=26, name=name) for name in ("---", "", "Verse")]
    assert [(each.label, each.title) for each in patterns] == [
        *[("1A", "Pattern 1A")] * 2,
        ("1A Verse", "Verse"),
    ]
    assert (
        repr(Project(events=[note()], instances=[plugin(1)])) == "<Project 'Untitled': 1 events, 1 instances>"
    )
    assert (
        repr(plugin(26))
        == "<Instance 1A 'Plug 26': 'Plug26.dll', 2 outputs, 2 parameters, state chunk, stored>"
    )
    tracks = [{}, {"name": "a"}, {"muted": True}, {"solo": True}, {"raw": {"reserved": b"\1"}}]
    assert [aodix.Track(index=0, **each).touched for each in tracks] == [False, True, True, True, True]
