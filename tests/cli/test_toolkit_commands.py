"""Edits of whole folders, and answers for scripts."""

import json
from pathlib import Path

import pytest

import aodix
from aodix import OUTPUT, Project
from tests.helpers.songs import CHIME, MODULE, contents, note, plugin, put, stereo, tree


def song(*names):
    instances = [
        plugin(slot, name, path=f"C:\\VST\\{name.split()[0]}.dll") for slot, name in enumerate(names)
    ]
    wires = [wire for each in instances for wire in stereo(each.slot, OUTPUT)]
    return Project(instances=instances, wires=wires, events=[note()])


@pytest.fixture
def songs(run):
    put("in", {"a.adx": song("Lead").to_bytes(), "other.adx": song("Bass").to_bytes()})
    put("in", {"more/b.adxl": song("Bass", "Lead").to_bytes(compress=True)})
    return contents("in")


def names(path):
    return [each.name for each in aodix.load(path).instances]


def test_a_folder_is_mirrored_and_a_song_without_the_instance_is_named(run, songs):
    status, _, said = run("aodix", "wire", "gain", "in", "Lead", "output", "--gain", "0.5", "-o", "out")
    assert (status, tree("out"), contents("in")) == (0, ["a.adx", "more/b.adxl"], songs)
    assert "other.adx: passed over: no instance is named 'Lead'" in said and said.endswith(
        "edited 2 of 3 projects\n"
    )
    edited = aodix.load("out/more/b.adxl")
    assert (edited.compressed, [wire.gain for wire in edited.wires]) == (True, [1, 1, 0.5, 0.5])


def test_game_audio_in_the_folder_is_no_failure(run, songs):
    put("in", {"jingle.adx": CHIME.read_bytes()})
    status, _, said = run("aodix", "instance", "mute", "in", "Lead", "-o", "out")
    assert status == 0 and "jingle.adx: passed over: this is CRI" in said


def test_one_command_replaces_every_instance_of_a_plugin_in_every_song(run, songs):
    put(
        "in", {"twice.adx": song("Lead", "Lead").to_bytes(), "renamed.adx": song("Lead 2", "Bass").to_bytes()}
    )
    words = ["aodix", "instance", "replace", "in", "--from", "in/other.adx", "Bass", "-o"]
    assert run(*words, "by-name", "Lead").status == run(*words, "by-file", "lead.DLL").status == 0
    assert (
        names("by-name/twice.adx")
        == names("by-file/twice.adx")
        == names("by-file/renamed.adx")
        == ["Bass"] * 2
    )
    assert "more than one" in run("aodix", "instance", "mute", "in/twice.adx", "Lead").err
    status, _, said = run("aodix", "wire", "disconnect", "in", "Lead", "output", "-o", "cut")
    assert status == 1 and said.endswith(f"failed: {Path('in/twice.adx')}\n") and len(tree("cut")) == 2


def test_relocating_in_place_keeps_backups_only_of_what_changed(run, songs):
    put("in", {"linux.adx": Project(instances=[plugin(0, path="/usr/lib/a.so")]).to_bytes(), "bad.adx": b"?"})
    status, _, said = run(
        "aodix", "instance", "relocate", "in", "--prefix", "C:\\VST", "D:\\New", "--in-place"
    )
    assert status == 1 and "linux.adx: passed over" in said and "edited 3 of 5 projects; failed" in said
    assert {name: data for name, data in contents("in").items() if ".bak" in name} == {
        f"{name}.bak": data for name, data in songs.items()
    }
    assert aodix.load("in/more/b.adxl").instance(1).path == "D:\\New\\Lead.dll"


@pytest.mark.parametrize("output", [[], ["-o", "in/edited"]])
def test_a_second_run_does_not_edit_the_outputs_of_the_first(run, songs, output):
    for _ in range(2):
        assert run("aodix", "instance", "mute", "in", "Lead", "--force", *output).err.endswith(
            "2 of 3 projects\n"
        )
    assert len(tree("in")) == 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["mute", "in", "Lead", "-o", "new.adx"], "-o must name a folder"),
        (
            ["replace", "in", "Lead", "--from", "in/a.adx", "Nobody", "-o", "out"],
            "a.adx: no instance is named",
        ),
        (["mute", "in", "Nobody", "-o", "out"], "edited 0 of 3"),
        (["mute", "in", "Lead", "-o", "in"], "this is an input"),
    ],
)
def test_a_mistake_writes_nothing(run, songs, words, message):
    status, _, said = run("aodix", "instance", *words)
    assert (status, message in said, contents("in"), len(tree())) == (1, True, songs, 3)


@pytest.mark.parametrize(
    "edit",
    [
        ("insert-before", "output", "Spare"),
        ("insert-after", "Round Bass", "Spare"),
        ("redirect", "Limiter", "Spare"),
    ],
)
def test_the_bus_edits_do_what_their_methods_do(run, sample, edit):
    sample.routing.rename(sample.routing.copy(sample, "Limiter").slot, "Spare")
    sample.save("song.adx")
    status, _, said = run("aodix", "wire", edit[0], "song.adx", *edit[1:], "-o", "new.adx")
    assert getattr(sample.routing, edit[0].replace("-", "_"))(*edit[1:]).changes
    assert (status, "warning" in said, aodix.load("new.adx")) == (0, False, sample)


def test_lists_as_json_print_nothing_else(run):
    project = song("Lead")
    project.routing.set_gain(0, OUTPUT, 0, source_pin=0)
    project.routing.set_gain(0, OUTPUT, 0.5, source_pin=1)
    Path("song.adx").write_bytes(b"ADX4" + project.to_bytes()[4:])
    answers = [
        run("aodix", *words, "song.adx", "--json")
        for words in (["wire", "list"], ["instance", "list"], ["info"])
    ]
    assert {(each.status, each.err) for each in answers} == {(0, "")}
    wires, instances, info = (json.loads(each.out) for each in answers)
    assert [(each["target"], each["gain"], each["db"]) for each in wires["wires"]] == [
        (OUTPUT, 0, None),
        (OUTPUT, 0.5, -12.041),
    ]
    (found,), (file,) = instances["instances"], info["files"]
    assert (found["name"], found["state_kind"], found["storage"], file["instances"]) == (
        "Lead",
        "chunk",
        "as_legacy",
        [found],
    )
    assert (file["notes"], file["duration_seconds"], file["patterns"][0]["events"]) == (1, 0.25, 1)
    assert "ADX4" in wires["warnings"][0] and wires["warnings"] == instances["warnings"] == file["warnings"]


def test_info_as_json_of_the_other_formats_and_of_a_bad_file(run):
    Path("bad.adx").write_bytes(b"?")
    status, out, _ = run("aodix", "info", MODULE, CHIME, "bad.adx", "--json")
    module, audio, bad = json.loads(out)["files"]
    assert (status, module["format"], audio["format"], audio["channels"]) == (1, "ahx", "cri-adx", 1)
    assert module["duration_seconds"] > 0 and "not an Aodix" in bad["error"]


def test_dump_to_a_file(run, sample):
    sample.save("song.adx")
    assert run("aodix", "dump", "song.adx", "-o", "song.json") == (0, "", "song.json: saved\n")
    assert (
        Path("song.json").read_text("utf-8")
        == run("aodix", "dump", "song.adx", "-o", "-").out
        == sample.to_json()
    )
    for source, output in (("song.json", "song.json"), ("song.json", "song.adx")):
        assert run("aodix", "dump", source, "-o", output).status == 1
    assert aodix.load("song.adx").to_bytes() == Path("song.adx").read_bytes() == sample.to_bytes()
