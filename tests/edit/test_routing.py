import struct

import pytest

import aodix
from aodix import INPUT, OUTPUT, EditError, Project, Wire
from tests.helpers.songs import amplitudes_at_master, audio_wires, note, plugin, put, reload, stereo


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
        (lambda r: r.move("Synth", 256), "slot: must be a whole number from 0 to 255"),
        (lambda r: r.move("Synth", -1), "slot: must be a whole number from 0 to 255"),
        (lambda r: r.move("Synth", "9"), "slot: must be a whole number from 0 to 255"),
        (lambda r: r.connect("Synth", "Verb", target_pin=128), "no plugin has so many"),
        (lambda r: r.connect("Synth", OUTPUT, target_pin=40), "it has pins 0 to 31"),
        (lambda r: r.connect("Synth", OUTPUT, source_pin=5), "it has pins 0 to 1"),
        (lambda r: r.connect("Mono", OUTPUT, source_pin=1), "it has only pin 0"),
        (lambda r: r.connect("Arp", "Verb"), "it has none"),
        (lambda r: r.connect("Arp", "Verb", kind="midi", source_pin=1), "only pin 0"),
        (lambda r: r.connect("Arp", "Verb", kind="midi", target_pin=1), "only pin 0"),
        (lambda r: r.relocate("\\", "D:"), "must each name a folder"),
        (lambda r: r.relocate("C:", ""), "must each name a folder"),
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


@pytest.mark.parametrize(
    "edit",
    [
        lambda r, **force: r.connect("Synth", OUTPUT, **force),
        lambda r, **force: r.disconnect("Synth", "Delay", **force),
        lambda r, **force: r.set_gain("Synth", "Delay", db=0, **force),
        lambda r, **force: r.insert("Synth", "Delay", "Verb", **force),
        lambda r, **force: r.remove("Delay", **force),
        lambda r, **force: r.copy(r.project, "Synth", **force),
        lambda r, **force: r.replace("Verb", r.project, "Synth", **force),
        lambda r, **force: r.replace("Synth", r.project, "Verb", **force),
    ],
)
def test_an_ambiguous_instance_needs_force(studio, edit):
    studio.instance("Synth").layout = "ambiguous"
    with pytest.raises(EditError, match="plugin facts"):
        edit(studio.routing)
    assert edit(studio.routing, force=True).changes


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


def test_inserting_a_mono_effect_keeps_the_level_of_a_centred_signal(studio):
    before = amplitudes_at_master(audio_wires(studio), [0])
    studio.routing.insert("Delay", OUTPUT, "Mono")
    assert {wire.target_pin for wire in studio.routing.wires(target="Mono")} == {0}
    assert amplitudes_at_master(audio_wires(studio), [0]) == pytest.approx(before)


def test_bridging_adds_to_a_parallel_wire_and_passes_midi(studio):
    studio.routing.connect("Synth", OUTPUT, 0.3)
    studio.routing.connect("Arp", "Delay", 0.5, kind="midi")
    studio.routing.connect("Delay", "Verb", 0.5, kind="midi")
    assert not studio.routing.remove("Delay", bridge=True).warnings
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


def test_each_edit_says_what_it_did(studio):
    routing = studio.routing
    reports = [
        routing.mute(0),
        routing.bypass(1),
        routing.mute(2, False),
        routing.bypass(3, False),
        routing.move(0, 0),
    ]
    reports += [routing.connect(0, 1, source_pin=0), routing.connect(0, 1, source_pin=1), routing.remove(1)]
    assert (studio.instance(0).muted, studio.wires) == (True, [])
    assert [each.changes[-1:] for each in reports] == [
        *(["muted 00 Synth"], ["bypassed 01 Delay"], ["unmuted 02 Mono"], ["stopped bypassing 03 Verb"], []),
        ["set wire 00 Synth pin 0 -> 01 Delay pin 0, -3.9 dB"],
        ["added wire 00 Synth pin 1 -> 01 Delay pin 0, 0.0 dB"],
        ["removed 01 Delay"],
    ]


def test_a_pair_starts_at_any_pin_and_meets_in_a_mono_input(studio):
    studio.instance("Verb").inputs = 1
    studio.routing.connect("Synth", "Verb")
    studio.routing.connect("Synth", OUTPUT, target_pin=3, pair=True)
    studio.routing.connect("Delay", OUTPUT, target_pin=7)
    assert pins(studio.routing.wires("Synth", "Verb")) == [(0, 0, 1), (1, 0, 1)]
    assert pins(studio.routing.wires("Synth", OUTPUT)) == [(0, 3, 1), (1, 4, 1)]
    assert len(studio.routing.wires("Delay")) == 3


@pytest.mark.parametrize(("unique_id", "doubts"), [(plugin(1).unique_id, [0, 1]), (1, [1, 1]), (0, [1, 1])])
def test_only_the_same_plugin_is_evidence_of_an_input(studio, unique_id, doubts):
    studio.instance("Verb").unique_id = unique_id
    if not unique_id:
        studio.instance("Delay").unique_id = 0
    studio.routing.connect("Arp", "Verb", kind="midi")
    assert [len(studio.routing.connect("Mono", "Verb", target_pin=pin).warnings) for pin in (1, 2)] == doubts


def test_an_empty_slot_can_be_named_only_to_deal_with_its_stray_wires(studio):
    studio.wires.append(stray := Wire(source=0, target=9))
    assert studio.routing.wires(target="09") == [stray]
    for refused, message in (
        (lambda r: r.connect("Mono", 9), "slot 09 is empty"),
        (lambda r: r.wires(9), "slot 09 is empty"),
        (lambda r: r.wires(target=10), "slot 0A is empty"),
        (lambda r: r.disconnect("Mono", 9), "no such audio wire.*it feeds nothing"),
    ):
        with pytest.raises(aodix.NotFoundError, match=message):
            refused(studio.routing)
    studio.routing.disconnect("Synth", 9)
    assert stray not in studio.wires


def test_a_mono_source_takes_both_lanes_of_a_stereo_effect(studio):
    studio.routing.connect("Mono", OUTPUT, 0.5)
    studio.routing.insert("Mono", OUTPUT, "Verb")
    assert pins(studio.routing.wires("Mono")) == [(0, 0, 1), (0, 1, 1)]
    assert pins(studio.routing.wires("Verb")) == [(0, 0, 0.5), (1, 1, 0.5)]


@pytest.mark.parametrize(
    ("inputs", "going_in", "going_out"),
    [
        (2, [(0, 0, 1), (1, 1, 1)], [(0, 1, 1), (1, 0, 1)]),
        (1, [(0, 0, 0.71), (1, 0, 0.71)], [(0, 0, 1), (1, 1, 1)]),
    ],
)
def test_crossed_wires_stay_crossed_behind_an_effect_with_two_inputs(studio, inputs, going_in, going_out):
    studio.instance("Verb").inputs = inputs
    studio.wires[:] = [Wire(source=0, source_pin=pin, target=OUTPUT, target_pin=1 - pin) for pin in (0, 1)]
    studio.routing.insert("Synth", OUTPUT, "Verb")
    assert [(a, b, round(gain, 2)) for a, b, gain in pins(studio.routing.wires("Synth"))] == going_in
    assert pins(studio.routing.wires("Verb")) == going_out


@pytest.mark.parametrize(
    ("is_fed", "level", "going_in", "going_out"),
    [(True, 0.8, 0.25, 0.8), (True, 0, 0.2, 1), (False, 0.8, 1, 0.2)],
)
def test_the_level_is_set_before_an_effect_only_if_others_pass_through_it(
    studio, is_fed, level, going_in, going_out
):
    studio.wires[:] = stereo(3, OUTPUT, 0.2) + stereo(1, OUTPUT, level) + (stereo(0, 1) if is_fed else [])
    studio.routing.insert("Verb", OUTPUT, "Delay")
    gains = [wire.gain for source in ("Verb", "Delay") for wire in studio.routing.wires(source)]
    assert gains == pytest.approx([going_in] * 2 + [going_out] * 2)


def test_bridging_spreads_a_mono_input_and_drops_what_leads_nowhere(studio):
    studio.wires[:] = [Wire(source=2, target=1), *stereo(1, OUTPUT), *stereo(1, 9), *stereo(1, 1)]
    unsure = studio.model_copy(deep=True)
    studio.instance("Delay").inputs = 1
    assert not studio.routing.remove("Delay", bridge=True).warnings
    assert studio.wires == [Wire(source=2, target=OUTPUT, target_pin=pin) for pin in (0, 1)]
    assert "stays on its side" in unsure.routing.remove("Delay", bridge=True).warnings[0]
    assert unsure.wires == [Wire(source=2, target=OUTPUT)]


def test_bridging_says_what_it_cannot_keep(studio):
    studio.routing.connect("Synth", OUTPUT, source_pin=0)
    studio.routing.connect("Arp", "Delay", kind="midi")
    assert studio.routing.remove("Delay", bridge=True).warnings == [
        "the mix changes from 00 Synth to master output: pin 0 -> 0 is 1.3 dB quieter",
        "the MIDI wire 04 Arp -> 01 Delay, at velocity x1, has no matching output, and is not bridged",
    ]
    assert [wire.gain for wire in studio.wires] == pytest.approx([1, 0.4])


def test_a_copy_avoids_a_slot_that_is_spoken_for(studio):
    studio.events.append(note(instance=5))
    studio.wires.append(Wire(source=0, target=6))
    assert "slot 07" in studio.routing.copy(studio, "Verb").changes[0]
    assert "had 1 event already" in studio.routing.copy(studio, 3, 5).warnings[0]


def test_relocating_says_what_it_did_not_find_or_had_to_choose(studio, tmp_path):
    assert studio.routing.relocate("C:\\VST", "C:\\VST") == aodix.Report()
    assert studio.routing.relocate("D:", "E:").warnings == ["no plugin path starts with D:"]
    put(tmp_path, dict.fromkeys(["a/Plug0.dll", "b/Plug0.dll", "Plug1.dll", "Plug2.dll"], b""))
    studio.instance(4).path = ""
    assert studio.routing.relocate_to(tmp_path, known_as="D:").warnings == [
        "2 files are named Plug0.dll; 00 Synth uses D:\\a\\Plug0.dll",
        f"Plug3.dll of 03 Verb is not in {tmp_path}",
        f"the plugin of 04 Arp is not in {tmp_path}",
    ]


def test_one_path_that_would_be_too_long_stops_all_the_others(studio):
    studio.instance(4).path = "C:\\VST\\" + "x" * 200
    with pytest.raises(aodix.InvalidValueError, match="the path of 04 Arp"):
        studio.routing.relocate("C:", "D:\\" + "y" * 99)
    assert studio.instance(0).path == "C:\\VST\\Plug0.dll"
