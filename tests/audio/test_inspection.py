"""What is learned from a plugin that is asked for its shape and its default state."""

import struct
from types import SimpleNamespace

import pytest

import aodix
from aodix.audio.plugins.library import AudioSetup, PluginLibrary, RunningPlugin
from aodix.audio.plugins.replies import Description
from tests.helpers.enhanced import windows_program
from tests.helpers.songs import put

RECORD = struct.pack("<32sf", b"Init", 0.5)


@pytest.fixture
def answers(monkeypatch):
    """The description of each file by its name, with the program and the bytes that its host replies."""
    answers = {}

    def start(library, path, setup, unique_id, host):
        assert (setup, unique_id) == (AudioSetup(44_100, 512, 120), 0)
        if path.name not in answers:
            raise aodix.PluginError("crashed")
        found, program, blob = answers[path.name]

        def ask(request):
            return {"program": program}, RECORD * request["programs"] if blob is None else blob

        return RunningPlugin(SimpleNamespace(ask=ask, close=lambda: None), found, path)

    monkeypatch.setattr(PluginLibrary, "_start", start)
    return answers


@pytest.fixture
def loaded(answers, tmp_path):
    def loaded(version=4203, programs=1, program=0, chunk=None, blob=None, name="", machine=0x14C):
        put(tmp_path, {"Synth.dll": windows_program(machine)})
        answers["Synth.dll"] = (
            Description(7, 0, 2, 1, programs, chunk is not None, name),
            program,
            chunk or blob,
        )
        return aodix.load_plugin(tmp_path / "Synth.dll", aodix.Project(version=version))

    return loaded


@pytest.mark.parametrize(
    ("version", "programs", "in_use", "held", "count", "program"),
    [
        (4203, 3, 2, 3, 3, 2),
        (4203, 3, 3, 3, 3, 0),
        (4203, 3, -1, 3, 3, 0),
        (4203, 300, 299, 300, 255, 299),
        (4203, 0, 0, 1, 0, 0),
        (4201, 3, 2, 1, None, 0),
        (4201, 1, 0, 1, None, 0),
        (4201, 0, 0, 0, None, 0),
    ],
)
def test_it_holds_the_programs_that_its_version_stores(
    loaded, version, programs, in_use, held, count, program
):
    (instance,) = loaded(version, programs, in_use).instances
    assert instance.programs == [aodix.Program(name="Init", values=[0.5])] * held
    assert (instance.program_count, instance.program) == (count, program)
    assert instance.state.kind == ("programs" if held else "none")


def test_a_chunk_keeps_the_program_in_use_in_any_version(loaded):
    (instance,) = loaded(4201, programs=9, program=8, chunk=b"state").instances
    assert (instance.state, instance.program) == (aodix.ChunkState(data=b"state"), 8)


@pytest.mark.parametrize("reply", [{"program": "1"}, {"blob": RECORD[1:]}, {"blob": RECORD + b"\0"}], ids=str)
def test_a_garbled_state_is_an_error(loaded, reply):
    with pytest.raises(aodix.PluginError, match=r"Synth\.dll: it garbled"):
        loaded(**reply)


def test_its_name_is_its_own_or_else_its_files(loaded):
    assert [loaded(name=name).instance(0).name for name in ("x" * 40, " ")] == ["x" * 31, "Synth"]


def test_a_64_bit_file_comes_with_a_warning(loaded):
    assert not loaded().warnings and "64-bit" in loaded(machine=0x8664).warnings[0]


def test_a_scan_goes_on_past_a_bad_file_and_overwrites_nothing(answers, tmp_path):
    too_long = "d" * 250 + ".dll"
    put(tmp_path, dict.fromkeys(["a.dll", "b.dll", "c.dll", too_long], b""))
    for number, name in enumerate(["b.dll", "c.dll", too_long], 1):
        answers[name] = Description(number, 0, 2, 1, -1, False, "Own"), 0, b""
    facts, steps = (
        aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id=1, name="Mine", path="D:\\x.dll")]),
        [],
    )
    report = aodix.scan_plugins(facts, tmp_path, progress=lambda *step: steps.append(step))
    assert report.warnings == [f"{tmp_path / 'a.dll'} crashed"] and steps == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert [(each.name, each.path, each.programs) for each in facts.plugins] == [
        ("Mine", "D:\\x.dll", 0),
        ("Own", str(tmp_path / "c.dll"), 0),
        ("Own", None, 0),
    ]
