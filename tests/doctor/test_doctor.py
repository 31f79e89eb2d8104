import pytest

import aodix
from aodix import OUTPUT, Call, Jump, MidiMessage, Project, Wire
from tests.helpers.songs import SAMPLE, corpus, corpus_song, note, plugin, reload, stereo

LONG = "C:\\Program Files\\Steinberg\\VstPlugins\\"


def codes(project, **options):
    return [(finding.severity, finding.code) for finding in aodix.check(project, **options)]


def wiped(path, name="Synth", lost=32, tail=b"", others=(), unique_id=7):
    """A project whose slot 0 had `path`, read back from its bytes."""
    marker = "X:\\" + "#" * 200
    instances = [plugin(0, name, path=marker, unique_id=unique_id)]
    instances += [plugin(slot, path=other) for slot, other in enumerate(others, 1)]
    damaged = (tail.ljust(lost, b"\0") + path.encode("cp1252")[lost:]).ljust(len(marker), b"\0")
    return aodix.load(Project(instances=instances).to_bytes().replace(marker.encode(), damaged))


def repaired(project, **options):
    assert ("error", "wiped-path") in codes(project)
    change = aodix.repair(project, **options).changes[0]
    assert ("error", "wiped-path") not in codes(reload(project))
    return project.instance(0).path, "guessed" in change


def test_an_undamaged_project_has_no_findings_and_needs_no_repair(sample):
    before = sample.to_bytes()
    assert (aodix.check(sample), aodix.repair(sample).changes, sample.to_bytes()) == ([], [], before)


@pytest.mark.parametrize(
    ("added", "expected"),
    [
        (Wire(source=1, target=9), ("error", "wire-to-empty-slot")),
        (Wire(kind="midi", source=1, target=0), ("error", "feedback-loop")),
        (Wire(source=1, target=OUTPUT, target_pin=32), ("error", "missing-input-pin")),
        (Wire(source="input", target=1, target_pin=2), ("error", "missing-input-pin")),
        (Wire(source="input", target=0, target_pin=20), ("warning", "doubtful-input-pin")),
        (Wire(source=0, target=1), ("warning", "repeated-wire")),
        (note(instance=9), ("warning", "events-for-empty-slot")),
        (note(instance=2), ("warning", "unheard-instrument")),
        (Call(length=10, target=1), ("warning", "hanging-notes")),
        (Jump(time=50, length=100), ("warning", "hanging-notes")),
        (MidiMessage(status=0x90, data1=60, data2=9), ("warning", "hanging-notes")),
        (plugin(5, state=aodix.NoState()), ("warning", "lost-program")),
        (
            plugin(5, program=3, state=aodix.ProgramsState(programs=[aodix.Program()]), parameters=0),
            ("warning", "lost-program"),
        ),
    ],
)
def test_each_kind_of_finding(added, expected):
    instances = [plugin(0), plugin(1, inputs=2), plugin(2)]
    project = Project(
        instances=instances, wires=stereo(0, 1) + stereo(1, OUTPUT), events=[note(), note(pattern=1)]
    )
    assert codes(project) == []
    {Wire: project.wires, aodix.Instance: project.instances}.get(type(added), project.events).append(added)
    assert codes(project) == [expected]


def test_missing_plugins_are_matched_by_file_name_in_any_case(tmp_path):
    (tmp_path / "PLUG0.DLL").touch()
    findings = aodix.check(Project(instances=[plugin(0), plugin(1)]), plugin_folder=tmp_path)
    assert [(finding.code, finding.slot) for finding in findings] == [("missing-plugin", 1)]


@pytest.mark.parametrize("lost", [32, 33])
@pytest.mark.parametrize(
    ("path", "name", "others", "guessed"),
    [
        (LONG + "Nekobi.dll", "Renamed", ["D:\\Else\\a.dll", LONG + "b.dll"], False),
        (LONG + "Synths\\Nekobi.dll", "Renamed", [LONG + "Effects\\b.dll"], False),
        (LONG + "Nekobi.dll", "Renamed", [], True),
        ("C:\\VST\\BigSynth.dll", "Big Synth", ["C:\\VST\\a.dll"], True),
        (
            "C:\\Audio\\Plugins\\Big Synth Deluxe Edition.dll",
            "Big Synth Deluxe Edition",
            ["C:\\Audio\\Plugins\\a.dll"],
            True,
        ),
        ("C:\\Audio\\Plugins\\VST\\HallReverb.dll", "Hall Reverb", ["C:\\Audio\\Plugins\\VST\\a.dll"], True),
    ],
)
def test_wiped_paths_are_rebuilt(path, name, others, guessed, lost):
    assert repaired(wiped(path, name, lost, others=others)) == (path, guessed)


@pytest.mark.parametrize("tail", [b"essor Stereo", b"x" * 32])
def test_a_long_names_tail_is_not_taken_for_a_path(tail):
    project = wiped(LONG + "mb.dll", "Sidechain Multiband Dynamic Pro", tail=tail, others=[LONG + "b.dll"])
    assert repaired(project) == (LONG + "mb.dll", False)


def test_the_linux_ports_lost_slash():
    assert repaired(wiped("/usr/lib/vst/a.so", lost=1)) == ("/usr/lib/vst/a.so", False)


def test_a_twin_facts_or_the_plugin_folder_give_a_lost_name(tmp_path):
    path = "C:\\VST\\bs2_x86.dll"
    assert repaired(wiped(path, others=[path], unique_id=plugin(1).unique_id)) == (path, False)
    facts = aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id=7, path=path)])
    assert repaired(wiped(path), plugin_facts=facts) == (path, False)
    for name in ("bigsynth2.dll", "other.dll"):
        (tmp_path / name).touch()
    project = wiped("C:\\VST\\bigsynth2.dll", "Big Synth", others=["C:\\VST\\a.dll"])
    found, guessed = repaired(project, plugin_folder=tmp_path)
    assert found.endswith("bigsynth2.dll") and guessed


def test_with_nothing_to_go_on_the_guess_is_still_a_safe_path():
    assert repaired(wiped("C:\\a.dll", '..\\<b>"x"')) == ("C:\\VstPlugins\\..bx.dll", True)


def test_repair_drops_stray_wires_and_says_what_remains():
    wires = stereo(0, 1) + stereo(1, 0) + stereo(1, 9)
    project = Project(instances=[plugin(0), plugin(1)], wires=wires, raw={"magic": b"ADX4"})
    report = aodix.repair(project)
    assert (len(report.changes), len(project.wires), project.to_bytes()[:4]) == (3, 4, b"4XDA")
    assert "not mended: a feedback loop" in report.warnings[0]


def test_facts_learned_from_an_extended_project_settle_its_legacy_twin():
    facts = aodix.PluginFacts()
    assert (
        len(aodix.learn_facts(facts, [corpus_song("awkward-4203"), corpus_song("rules-4201")]).changes) == 9
    )
    assert {each.layout for each in reload(corpus_song("awkward-4201"), plugin_facts=facts).instances} == {
        "stored"
    }


def test_learning_never_overwrites():
    facts = aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id=plugin(0).unique_id, outputs=4, inputs=1)])
    report = aodix.learn_facts(facts, [Project(version=4203, instances=[plugin(0)])])
    assert (facts.plugins[0].outputs, facts.plugins[0].inputs, facts.plugins[0].parameters) == (4, 1, 2)
    assert "the facts keep 4" in report.warnings[0]


def test_file_order_is_no_difference(sample):
    shuffled = aodix.load(SAMPLE)
    shuffled.events.reverse()
    shuffled.wires.reverse()
    assert aodix.diff(sample, shuffled) == []


def test_differences_are_told_in_musical_terms(sample):
    new = aodix.load(SAMPLE)
    new.tempo = 110
    new.pattern(0).track(3).muted = True
    new.events[0].key += 1
    new.events.append(note(pattern=2, time=960))
    new.routing.move("Round Bass", 0x20)
    new.routing.set_gain("Limiter", OUTPUT, 0.5, source_pin=0)
    new.instance("Limiter").programs[0].values[3] = 0.5
    assert [difference.message for difference in aodix.diff(sample, new)] == [
        "tempo: 104 BPM -> 110 BPM",
        "pattern 00 Arrange, track 03 muted: no -> yes",
        "pattern 01 Verse: changed the key of note E-6 for 00 Glass Lead at 0:0:000: E-6 -> F-6",
        "pattern 02 Chorus: added note C-5 for 00 Glass Lead at 1:1:000",
        "moved instance 02 Round Bass to slot 20",
        "06 Limiter, saved state: program 0 parameter 3 1 -> 0.5",
        "wire 06 Limiter pin 0 -> master output pin 0, gain: 1 (0.0 dB) -> 0.5 (-12.0 dB)",
    ]


@pytest.mark.parametrize(
    ("added", "code", "severities"),
    [
        (Wire(source=0, target=9), "wire-to-empty-slot", ["error", "warning"]),
        (Wire(kind="midi", source=0, target=9), "wire-to-empty-slot", ["warning", "warning"]),
        (Wire(source=1, target=0), "feedback-loop", ["error", "warning"]),
        (Call(length=96, target=1), "hanging-notes", ["warning"]),
    ],
)
def test_findings_depend_on_the_version(added, code, severities):
    found = []
    for version in (4201, 4202):
        wires = stereo(0, 1) + stereo(1, OUTPUT)
        project = Project(
            version=version, instances=[plugin(0), plugin(1)], wires=wires, events=[note(pattern=1)]
        )
        (project.wires if isinstance(added, Wire) else project.events).extend([added])
        found += codes(project)
    assert found == [(severity, code) for severity in severities]


def test_no_note_of_a_converted_module_hangs():
    for path in sorted(corpus("ahx").glob("[b-e]*.ahx")):
        assert aodix.ahx.load(path).to_project()[0].timeline().hanging == [], path


def test_facts_in_the_wrong_letter_case_are_pointed_out(sample):
    project = reload(sample, plugin_facts=b'{"plugins": [{"unique_id": "smp0"}]}')
    assert project.warnings == [
        "the plugin facts for smp0 are not used for Smp0: letter case counts in an ID"
    ]
