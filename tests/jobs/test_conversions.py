import copy
import io
import json
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import aodix
from aodix.files.formats import FileFormat
from aodix.jobs import targets
from aodix.jobs.opening import OpenedProject
from aodix.jobs.targets import TARGETS
from tests.helpers.songs import CHIME, MODULE, ROOT, SAMPLE, contents, note, program, put, tree, zipped

SONG = SAMPLE.read_bytes()


@pytest.mark.parametrize(
    ("found", "suffix"), [(found, t.suffix) for t in TARGETS for found in t.sources if not t.needs], ids=str
)
def test_the_command_and_the_library_agree_on_every_row(run, found, suffix):
    aodix.convert(SAMPLE, "tune.mid")
    source = {
        FileFormat.AODIX: SAMPLE,
        FileFormat.MIDI: "tune.mid",
        FileFormat.AHX: MODULE,
        FileFormat.CRI: CHIME,
    }[found]
    assert run("aodix", "convert", source, "-o", "out" + suffix).status == 0
    assert Path("out" + suffix).read_bytes() == aodix.convert(source, to=suffix).data != b""
    assert suffix in run("aodix", "convert", "--help").out


def test_convert_takes_options_and_returns_the_export(run, sample):
    export = aodix.convert(sample, "verse.MIDI", pattern="verse")
    assert (export.summary[:8], Path("verse.MIDI").read_bytes()) == ("17 notes", export.data)
    aodix.export_reaper(sample).save("song.rpp")
    assert len(tree("song presets")) == 7
    for options, message in [({"patern": 1}, "patern: no such option"), ({"to": "xyz"}, "is none of")]:
        with pytest.raises(aodix.InvalidValueError, match=message):
            aodix.convert(sample, "x.mid", **options)
    with pytest.raises(aodix.FileError, match="this is an input"):
        aodix.convert("verse.MIDI", "verse.MIDI")


def test_save_gives_the_format_of_a_known_suffix(run, sample):
    module, audio = aodix.ahx.load(MODULE), aodix.cri.load(CHIME)
    for model, name, start in [
        (sample, "a.mid", b"MThd"),
        (sample, "a.dawproject", b"PK"),
        (sample, "a.backup", b"\x1f\x8b"),
        (module, "m.json", b"{"),
        (module, "m.adx", b"4XDA"),
        (module, "ahx.tune", b"THX"),
        (audio, "s.wav", b"RIFF"),
    ]:
        model.save(name)
        assert Path(name).read_bytes().startswith(start), name
    with pytest.raises(aodix.FormatError, match=r"not \.ahx"):
        sample.save("a.ahx")


def test_many_files_to_any_target(run):
    Path("in/deep").mkdir(parents=True)
    for source, name in [(SAMPLE, "a.adxl"), (MODULE, "deep/m.ahx"), (CHIME, "cri.adx")]:
        shutil.copy(source, Path("in", name))
    status, _, said = run("aodix", "convert", "in", "--to", "DAWproject", "-o", "out")
    assert (status, "converted 2 of 3" in said, tree("out")) == (
        1,
        True,
        ["a.dawproject", "deep/m.dawproject"],
    )
    assert run("aodix", "convert", "in/a.adxl", "in/deep", "--to", ".json", "-o", "dumps").status == 0
    assert run("aodix", "convert", "dumps", "--to", "mid", "-o", "midi").status == 0
    assert tree("midi") == ["a.mid", "deep/m.mid"]


def test_no_output_of_a_batch_replaces_another_input(run, sample):
    shutil.copy(SAMPLE, "a.adxl")
    aodix.Project(name="Other").save("a.adx")
    run("aodix", "convert", ".", "--to", "adx", "--force")
    assert (aodix.load("a.adx").name, aodix.load("a.adxl.adx")) == ("Other", sample)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_zip_is_read_like_a_folder_and_its_names_lead_nowhere_else(run, jobs):
    names = ["a/b.adx", "../../up.adx", "/root.ADXL", "C:\\win\\con.adx", "__MACOSX/._b.adx", "notes.txt"]
    Path("in").mkdir()
    Path("in/old.zip").write_bytes(zipped(dict.fromkeys(names, SONG)))
    expected = ["C_/win/_con.mid", "a/b.mid", "root.mid", "up.mid"]
    assert run("aodix2midi", "in/old.zip", "-o", "out", "--jobs", jobs).status == 0
    assert run("aodix2midi", "in/old.zip").status == 0
    assert tree() == [
        "in/old.zip",
        *(f"{folder}/{name}" for folder in ("in/old", "out") for name in expected),
    ]
    assert run("aodix", "check", "in/old.zip").out.count("no problems") == 4
    assert "holds 4 songs" in run("aodix", "dump", "in/old.zip").err


def test_a_song_alone_in_a_zip_opens_but_is_not_written_back(run, sample):
    Path("song.zip").write_bytes(zipped({"song.adxl": SONG, "readme.txt": b""}))
    assert aodix.load("song.zip") == sample
    assert run("aodix", "convert", "song.zip", "-o", "song.rpp").status == 0
    assert "cannot be written back" in run("aodix", "instance", "mute", "song.zip", "00", "--in-place").err


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"a.adx": bytes(5 << 20), "b.adx": bytes(5 << 20)}), "--max-unpacked-mib"),
        (zipped({f"{n}.adx": b"" for n in range(200)}), "--max-unpacked-mib"),
        (zipped({"a.adx": SONG}, zipfile.ZIP_BZIP2), "unusual method"),
        (zipped({"a.adx": SONG})[:-300], "damaged or cut short"),
        (zipped({"a.adx": SONG}, zipfile.ZIP_STORED).replace(SONG[:9], bytes(9)), "damaged or cut short"),
        (zipped({"a.txt": b""}), "holds no .adx"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_zip_is_one_error_and_stops_nothing_else(run, monkeypatch, data, message):
    monkeypatch.setattr("aodix.files.seven_zip.find_program", lambda: None)
    Path("bad.zip").write_bytes(data)
    status, _, said = run("aodix2midi", "bad.zip", SAMPLE, "-o", "out", "--max-unpacked-mib", "8")
    assert (status, said.count("error: bad.zip"), message in said, tree("out")) == (
        1,
        1,
        True,
        ["first-light.mid"],
    )


def test_standard_input_and_output(tmp_path):
    def piped(*words, given=SONG):
        command = [sys.executable, "-m", "aodix", *words]
        return subprocess.run(command, input=given, cwd=tmp_path, capture_output=True, check=True).stdout

    assert piped("convert", "-", "--to", "mid") == aodix.convert(SONG, to="mid").data
    assert piped("convert", CHIME, "--to", "wav", "-o", "-").startswith(b"RIFF")
    assert json.loads(piped("dump", "-", given=MODULE.read_bytes()))["format"] == "ahx"
    assert b"First Light" in piped("-", given=zipped({"a.adx": SONG}))
    assert tree(tmp_path) == []


def test_what_a_stream_cannot_hold_is_reported():
    export = aodix.convert(SAMPLE, io.BytesIO(), to="rpp")
    assert export.report.left_out["presets, which need a folder"] == 7


def test_reprs_are_short(sample):
    assert all(
        len(repr(each)) < 160 for each in (sample.timeline(), aodix.export_midi(sample), sample.instance(3))
    )
    assert isinstance(sample.timeline().notes[0], aodix.PlayedNote)
    assert aodix.Instance(slot=0, unique_id="amsy").unique_id == 1634562937


@pytest.mark.parametrize(
    "use",
    [
        lambda p: p.events,
        lambda p: dict(p)["events"],
        lambda p: copy.copy(p).events,
        lambda p: p.model_copy(deep=True).events,
        lambda p: p.model_copy(update={"name": "x"}).events,
        lambda p: pickle.loads(pickle.dumps(p)).events,
        lambda p: aodix.Project(**p.model_dump()).events,
        lambda p: aodix.Project.model_validate_json(p.model_dump_json()).events,
        lambda p: setattr(p, "name", "x") or p.events,
    ],
)
def test_events_are_a_plain_list_however_they_are_reached(use):
    events = [note(5), aodix.Call(length=9, target=1)]
    project = aodix.load(aodix.Project(events=events).to_bytes())
    project.to_midi()
    assert project.stored_events is not None
    found = use(project)
    assert type(found) is list and found == events
    project.events[0].key = 70
    assert project.timeline().notes[0].key == 70
    project = aodix.load(project.to_bytes())
    project.events = []
    assert aodix.load(project.to_bytes()).events == []


def test_a_new_format_is_one_function_and_one_row(run, sample, monkeypatch):
    def keys(song):
        return aodix.Export(bytes(each.key for each in song.timeline.notes), "keys", aodix.Report())

    row = targets.Target(".keys", "Keys", (OpenedProject,), keys)
    monkeypatch.setattr(targets, "TARGETS", (*targets.TARGETS, row))
    sample.save("a.keys")
    aodix.convert(SAMPLE, "b.keys")
    assert run("aodix", "convert", SAMPLE, "--to", "keys", "-o", "c/").status == 0
    assert [len(data) for data in contents(".").values()] == [409] * 3
    assert ".keys" in run("aodix", "convert", "--help").out
    with pytest.raises(aodix.AodixError):
        aodix.export_midi(sample).save("d.keys")


def test_without_a_format_each_file_becomes_the_usual_one():
    midi = aodix.convert(SAMPLE).data
    made = [aodix.convert(source).suffix for source in (SAMPLE, MODULE, CHIME, midi)]
    assert made == [".mid", ".mid", ".wav", ".adx"] and midi == aodix.convert(SAMPLE, to="mid").data


def test_python_converts_all_patterns_as_the_command_does(run):
    with pytest.raises(aodix.InvalidValueError, match="destination"):
        aodix.convert_patterns(SAMPLE, "python")
    made = aodix.convert_patterns(SAMPLE, "python/first-light.mid")
    run("aodix2midi", SAMPLE, "--all-patterns", "-o", "command/")
    assert len(made) > 2 and {path.name: each.data for path, each in made.items()} == contents("command")


def test_a_folders_pages_take_the_choices_that_fit_each_song(run):
    put(
        "in",
        {"a.adxl": SAMPLE.read_bytes(), "b.adx": aodix.Project(events=[note()]).to_bytes(), "c.adx": b"?"},
    )
    done = aodix.write_folder_pages("in", "python/index.html", instrument={"Glass Lead": "flute", "x": 1})
    assert (done.pages, list(done.problems)) == (
        [Path(f"python/songs/{name}.html") for name in "ab"],
        ["c.adx"],
    )
    assert done.report.warnings == ["the choice x=1 matches no song"]
    assert (
        run("aodix", "convert", "in", "-o", "command/index.html", "--instrument", "Glass Lead=flute").status
        == 1
    )
    run("aodix", "convert", "in", "-o", "plain/index.html")
    pages = [Path(folder, "songs/a.html").read_bytes() for folder in ("python", "command", "plain")]
    assert pages[0] == pages[1] != pages[2]


def test_check_and_repair_take_plugins_and_the_path_of_facts(run, sample):
    Path("vst").mkdir()
    Path("facts.json").write_bytes((ROOT / "tests/stored/facts-1.json").read_bytes())
    found = aodix.check(sample, plugins="vst", plugin_facts="facts.json")
    assert len(found) == 7 and found == aodix.check(sample, plugin_folder="vst")
    assert not aodix.repair(sample, plugins="vst", plugin_facts="facts.json").changes
    with pytest.raises(aodix.FileError, match="gone"):
        aodix.repair(sample, plugin_facts="gone.json")


def test_git_shows_a_changed_note_through_dump(run):
    def git(*words):
        settings = ["-c", f'diff.aodix.textconv="{Path(sys.executable).as_posix()}" -m aodix dump']
        return subprocess.run(
            [program("git"), *settings, *words], check=True, capture_output=True, text=True
        ).stdout

    git("init")
    Path(".gitattributes").write_text("*.adx diff=aodix\n")
    Path("a.adx").write_bytes(aodix.Project(events=[note(key=60)]).to_bytes())
    git("add", "a.adx")
    Path("a.adx").write_bytes(aodix.Project(events=[note(key=61)]).to_bytes())
    changed = [line for line in git("diff").splitlines()[4:] if line.startswith(("+", "-"))]
    assert len(changed) == 2 and '"key": 61' in changed[1]
