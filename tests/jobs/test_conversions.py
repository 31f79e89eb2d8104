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
from aodix.jobs.targets import TARGETS
from tests.helpers.songs import CHIME, MODULE, SAMPLE, note, tree, zipped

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
