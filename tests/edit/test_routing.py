import struct

import pytest

import aodix
from aodix import INPUT, OUTPUT, EditError, Project, Wire
from tests.helpers.songs import amplitudes_at_master, audio_wires, note, plugin, reload, stereo


@pytest.fixture
def studio():
    """Synth -> Delay -> master, with a mono synth, a spare effect and a MIDI plugin unwired."""
    instances = [plugin(0, "Synth"), plugin(1, "Delay"), plugin(2, "Mono", outputs=1), plugin(3, "Verb")]
    wires = stereo(0, 1, 0.8) + stereo(1, OUTPUT, 0.5)
    return Project(instances=[*instances, plugin(4, "Arp", outputs=0)], wires=wires, events=[note()])


def pins(wires):
    return [(wire.source_pin, wire.target_pin, wire.gain) for wire in wires]


def test_pairs_single_pins_and_midi(studio):
    routing = studio.routing
    routing.connect("Mono", OUTPUT, db=-12.0412)
    routing.connect(INPUT, "master", 0.3, source_pin=4, target_pin=2, pair=True)
    routing.connect("Synth", OUTPUT, source_pin=1, target_pin=31)
    routing.connect("Arp", "Synth", kind="midi")
    assert pins(routing.wires("Mono")) == [(0, 0, pytest.approx(0.5)), (0, 1, pytest.approx(0.5))]
    assert pins(routing.wires(INPUT)) == [(4, 2, 0.3), (5, 3, 0.3)]
    assert pins(routing.wires("Synth", OUTPUT)) == [(1, 31, 1)]
    assert routing.sources("Delay") == [0]
    assert (routing.sources("Delay", indirect=True), routing.targets("Arp", indirect=True)) == (
        [0, 4],
        [0, 1, OUTPUT],
    )
    routing.disconnect("Synth", "Delay", source_pin=1)
    assert pins(routing.wires("Synth", "Delay")) == [(0, 0, 0.8)]
    assert reload(studio) == studio


def test_connecting_again_only_sets_a_given_gain(studio):
    studio.routing.connect("Synth", "Delay")
    assert pins(studio.routing.wires("Synth")) == [(0, 0, 0.8), (1, 1, 0.8)]
    studio.routing.connect("Synth", "Delay", 0.25)
    assert pins(studio.routing.wires("Synth")) == [(0, 0, 0.25), (1, 1, 0.25)]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda r: r.connect("Delay", "Synth"), "feedback loop.*01 Delay -> 00 Synth -> 01 Delay"),
        (lambda r: r.connect("Delay", "Synth", kind="midi"), "feedback loop"),
        (lambda r: r.connect("Verb", "Verb"), "feedback loop"),
        (lambda r: r.connect("Synth", 9), "slot 09 is empty"),
        (lambda r: r.connect("Synth", "Verb", source_pin=1, pair=True), "no output pin 2"),
        (lambda r: r.connect("Arp", OUTPUT), "no output pin 0"),
        (lambda r: r.connect("Synth", OUTPUT, target_pin=32), "no input pin 32"),
        (lambda r: r.connect("Synth", OUTPUT, kind="midi"), "no MIDI pins"),
        (lambda r: r.connect(OUTPUT, "Verb"), "not the other way"),
        (lambda r: r.connect("Synth", "Verb", db=3), "only attenuate"),
        (lambda r: r.set_gain("Synth", "Delay", 1.5), "from 0 to 1"),
        (lambda r: r.disconnect("Synth", OUTPUT), "it feeds 01 Delay"),
        (lambda r: r.insert("Delay", OUTPUT, "Synth"), "feedback loop"),
        (lambda r: r.insert("Delay", OUTPUT, "Arp"), "no output pin"),
        (lambda r: r.move("Synth", 1), "taken by 01 Delay"),
        (lambda r: r.move("Synth", 256), "from 0 to 255"),
        (lambda r: r.rename("Synth", "x" * 32), "0 to 31 bytes"),
        (lambda r: r.relocate("C:\\VST", "D:\\" + "x" * 260), "0 to 259 bytes"),
    ],
)
def test_a_refused_edit_changes_nothing(studio, edit, message):
    before = studio.to_bytes()
    with pytest.raises(aodix.AodixError, match=message):
        edit(studio.routing)
    assert studio.to_bytes() == before


def test_input_pins_need_evidence(studio):
    assert studio.routing.connect("Mono", "Delay").warnings == []
    assert (
        "nothing shows that 03 Verb has an input pin 0" in studio.routing.connect("Synth", "Verb").warnings[0]
    )
    studio.instance("Verb").inputs = 2
    with pytest.raises(EditError, match="no input pin 2"):
        studio.routing.connect("Mono", "Verb", target_pin=2)


def test_an_ambiguous_instance_needs_force(studio):
    studio.instance("Synth").layout = "ambiguous"
    for edit in (
        lambda **k: studio.routing.connect("Synth", OUTPUT, **k),
        lambda **k: studio.routing.remove(1, **k),
    ):
        with pytest.raises(EditError, match="plugin facts"):
            edit()
        assert edit(force=True).changes


def test_inserting_and_bridging_keep_the_level(studio):
    before = amplitudes_at_master(audio_wires(studio), [0])
    studio.routing.insert("Synth", "Delay", "Verb")
    assert studio.routing.targets("Synth") == [3]
    assert amplitudes_at_master(audio_wires(studio), [0]) == pytest.approx(before)
    studio.routing.remove("Delay", bridge=True)
    studio.routing.remove("Verb", bridge=True)
    assert pins(studio.routing.wires("Synth", OUTPUT)) == [
        (0, 0, pytest.approx(0.4)),
        (1, 1, pytest.approx(0.4)),
    ]


def test_inserting_a_mono_effect_keeps_the_level_of_a_centred_sound(studio):
    before = amplitudes_at_master(audio_wires(studio), [0])
    studio.routing.insert("Delay", OUTPUT, "Mono")
    assert amplitudes_at_master(audio_wires(studio), [0]) == pytest.approx(before)


def test_bridging_adds_to_a_parallel_wire_and_passes_midi(studio):
    studio.routing.connect("Synth", OUTPUT, 0.3)
    studio.routing.connect("Arp", "Delay", 0.5, kind="midi")
    studio.routing.connect("Delay", "Verb", 0.5, kind="midi")
    studio.routing.remove("Delay", bridge=True)
    assert studio.routing.wires("Synth")[0].gain == pytest.approx(0.5)
    assert studio.routing.wires("Arp") == [Wire(kind="midi", source=4, target=3, gain=0.25)]


def test_removing_keeps_the_music_unless_asked(studio):
    other = reload(studio)
    assert "keeps its 1 event" in studio.routing.remove("Synth").warnings[0]
    other.routing.remove("Synth", drop_events=True)
    assert (len(studio.events), len(other.events)) == (1, 0)


def test_moving_takes_wires_and_events_along(studio):
    studio.routing.move("Synth", 200)
    studio.routing.move("Delay", 0)
    assert (studio.events[0].instance, studio.routing.targets(200), studio.routing.sources(OUTPUT)) == (
        200,
        [0],
        [0],
    )
    studio.wires.append(Wire(source=0, target=9))
    with pytest.raises(EditError, match="stray wires"):
        studio.routing.move("Synth", 9)


@pytest.mark.parametrize("version", [4010, 4203])
def test_an_edit_changes_only_the_bytes_it_must(studio, version):
    studio.version = version
    before = studio.to_bytes()
    studio.routing.mute("Delay")
    studio.routing.set_gain("Synth", "Delay", 0.4, source_pin=0)
    assert sum(a != b for a, b in zip(before, studio.to_bytes(), strict=True)) == 3
    studio.routing.connect("Synth", OUTPUT)
    after = studio.to_bytes()
    offsets = [struct.unpack_from("<i", data, 0x2C605C)[0] for data in (before, after)]
    assert (len(after) - len(before), offsets[1] - offsets[0], after[4:8]) == (
        16,
        16 * (version == 4203),
        before[4:8],
    )


def test_copying_between_versions(studio):
    programs = [aodix.Program(name=f"P {n}", values=[n / 4, 1]) for n in range(3)]
    extended = Project(
        version=4203, instances=[plugin(7, "Bank", state=aodix.ProgramsState(programs=programs), program=2)]
    )
    assert "the one in use becomes program 0" in studio.routing.copy(extended, "Bank").warnings[0]
    copied = reload(studio).instance("Bank")
    assert (copied.slot, copied.programs, copied.program) == (5, programs[2:], 0)
    extended.routing.copy(studio, "Bank", 8)
    assert reload(extended) == extended
    assert reload(extended).instance(8).stored_as_legacy
    assert len(extended.instance(7).programs) == 3


def test_relocating(studio, tmp_path):
    studio.instance(1).path = "C:\\VSTs\\Plug1.dll"
    studio.routing.relocate("c:/vst/", "D:\\Audio")
    assert [each.path for each in studio.instances[:2]] == ["D:\\Audio\\Plug0.dll", "C:\\VSTs\\Plug1.dll"]
    (tmp_path / "fx").mkdir()
    (tmp_path / "fx" / "PLUG1.DLL").touch()
    report = studio.routing.relocate_to(tmp_path, known_as="E:\\Plugins")
    assert (studio.instance(1).path, len(report.warnings)) == ("E:\\Plugins\\fx\\PLUG1.DLL", 4)


def test_inserting_an_effect_in_use_leaves_its_other_signals_as_loud(studio):
    studio.routing.connect("Verb", OUTPUT, 0.25)
    before = amplitudes_at_master(audio_wires(studio), [0, 3])
    assert "keeps its other wires" in studio.routing.insert("Verb", OUTPUT, "Delay").warnings[0]
    assert amplitudes_at_master(audio_wires(studio), [0, 3]) == pytest.approx(before)
