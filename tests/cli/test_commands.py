import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import mido
import pytest

import aodix
from aodix.cli import main, to_midi
from tests.helpers.songs import CHIME, MODULE, SAMPLE, note, plugin, tree


@pytest.fixture
def song(run, sample):
    sample.save("song.adx")
    return Path("song.adx")


def all_parsers(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for child in action.choices.values():
                yield from all_parsers(child)


def test_the_main_job_ends_with_one_line_and_replaces_nothing_unasked(run, song):
    assert run("aodix2midi", song) == (0, "", "song.mid: 409 notes, 4 tracks, 0:41; nothing left out\n")
    Path("song.mid").write_text("mine")
    status, _, said = run("aodix2midi", song)
    assert (status, "--force" in said, Path("song.mid").read_text()) == (1, True, "mine")
    assert run("aodix2midi", song, "--force").status == 0
    assert len(mido.MidiFile("song.mid").tracks) == 5


def test_patterns(run, song):
    assert "17 notes" in run("aodix2midi", song, "--pattern", "verse", "-o", "verse.mid").err
    assert run("aodix2midi", song, "--all-patterns", "-o", "parts").status == 0
    assert tree("parts")[:2] == ["song 00 Arrange.mid", "song 01 Verse.mid"]
    assert "song.adx: there is no pattern 'Coda'" in run("aodix2midi", song, "--pattern", "Coda").err


@pytest.mark.parametrize("jobs", [1, 2])
def test_folders_are_mirrored_and_a_bad_file_stops_nothing(run, jobs):
    Path("in/deep").mkdir(parents=True)
    for source, name in [
        (SAMPLE, "a.adxl"),
        (SAMPLE, "A.ADX"),
        (SAMPLE, "deep/夜.Adx"),
        (MODULE, "deep/m.ahx"),
        (CHIME, "cri.adx"),
    ]:
        shutil.copy(source, Path("in", name))
    Path("in/notes.txt").touch()
    status, _, said = run("aodix2midi", "in", "-o", "out", "--jobs", jobs)
    assert (status, said.splitlines()[-1]) == (1, f"converted 4 of 5 files; failed: {Path('in/cri.adx')}")
    assert tree("out") == ["A.mid", "a.adxl.mid", "deep/m.mid", "deep/夜.mid"]


def test_wildcards_are_expanded_here(run):
    for name in ("a [live].adx", "b [live].ADX", "c.adx"):
        shutil.copy(SAMPLE, name)
    assert run("aodix2midi", "* [live].adx", "-o", "out").status == 0
    assert tree("out") == ["a [live].mid", "b [live].mid"]


@pytest.mark.parametrize("content", [b"", b"4XDA", b"hello", CHIME.read_bytes(), None], ids=range(5))
@pytest.mark.parametrize(
    "command",
    [
        "aodix2midi X -o o.mid",
        "aodix convert X -o o.rpp",
        "aodix check X",
        "aodix repair X",
        "aodix view X",
        "aodix presets X",
        "aodix wire list X",
    ],
)
def test_bad_input_gets_one_line_and_no_output(run, content, command):
    if content is not None:
        Path("X").write_bytes(content)
    status, out, said = run(*command.split())
    assert (status, out, len(said.splitlines()), said[:10]) == (1, "", 1, "error: X: ")
    assert tree() == ["X"] * (content is not None)


@pytest.mark.parametrize(
    "command",
    [
        "aodix convert a",
        "aodix convert a -o -",
        "aodix view a -o -",
        "aodix2midi a --instrument 00=0",
        "aodix2midi",
        "aodix convert a -o b.xyz",
        "aodix2midi a --encoding nope",
        "aodix convert a -o b.wav --key 1,2",
    ],
)
def test_bad_usage_exits_with_2(run, command):
    assert run(*command.split()).status == 2


def test_info_and_dump_know_all_three_formats(run, song):
    for path, shown, name in [
        (song, "96 to 112 BPM", "aodix"),
        (MODULE, "AHX1", "ahx"),
        (CHIME, "22,050 Hz", "cri-adx"),
    ]:
        assert shown in run("aodix", "info", path).out
        assert json.loads(run("aodix", "dump", path).out)["format"] == name
    assert "05 Hall Reverb (-12.0 dB)" in run("aodix", "info", song).out


def test_names_stay_text_in_the_terminal(run):
    aodix.Project(name="\x1b[2J", instances=[plugin(0, "[bold]\x1b]0;x\x07")], events=[note()]).save("x.adx")
    for command in ("info", "check", "instance list"):
        out = run("aodix", *command.split(), "x.adx").out
        assert "\x1b" not in out and "[bold]\\x1b]0;x\\x07" in out


def test_edits_go_beside_the_input_or_in_place_with_backups(run, song):
    original = song.read_bytes()
    assert run("aodix", "instance", "mute", song, "limiter").status == 0
    assert (song.read_bytes(), aodix.load("song.edited.adx").instance(6).muted) == (original, True)
    assert run("aodix", "instance", "mute", song, "limiter").status == 1
    assert run("aodix", "wire", "gain", song, "06", "master", "--db", "-6,5", "--in-place").status == 0
    assert run("aodix", "instance", "rename", song, "06", "Wall", "--in-place").status == 0
    assert (Path("song.adx.bak").read_bytes(), aodix.load("song.adx.2.bak").instance(6).name) == (
        original,
        "Limiter",
    )
    assert aodix.load(song).routing.wires("Wall")[0].amplitude == pytest.approx(10 ** (-6.5 / 20))


def test_in_place_keeps_the_form_of_the_file(run):
    shutil.copy(SAMPLE, "packed.adx")
    run("aodix", "convert", "packed.adx", "-o", "text.json")
    for name, start in (("packed.adx", b"\x1f\x8b"), ("text.json", b"{\n")):
        assert run("aodix", "instance", "bypass", name, "04", "--in-place").status == 0
        assert (Path(name).read_bytes()[:2], aodix.load(name).instance(4).bypassed) == (start, True)


def test_check_repair_and_diff(run, sample, song):
    sample.wires.append(aodix.Wire(source=0, target=99))
    sample.save("bad.adx")
    status, out, _ = run("aodix", "check", song, "bad.adx", "--json")
    found = [[finding["code"] for finding in file["findings"]] for file in json.loads(out)["files"]]
    assert (status, found) == (1, [[], ["wire-to-empty-slot"]])
    assert run("aodix", "diff", song, "bad.adx")[:2] == (
        1,
        "added wire 00 Glass Lead pin 0 -> 63 (empty slot) pin 0, 0.0 dB\n",
    )
    assert "removed wire" in run("aodix", "repair", "bad.adx").err
    assert Path("bad.repaired.adx").read_bytes() == song.read_bytes()


def test_facts_are_learned_into_a_file_that_loads(run, sample, song):
    assert run("aodix", "facts", song, "-o", "facts.json").status == 1
    sample.version = 4203
    sample.save("new.adx")
    assert run("aodix", "facts", ".", "-o", "facts.json").status == 0
    assert run("aodix", "dump", song, "--plugin-facts", "facts.json").out.count('"layout": "stored"') == 7


def test_reaper_gets_its_presets_and_changed_ones_are_kept(run, song):
    assert run("aodix", "convert", song, "-o", "song.RPP").status == 0
    assert len(tree("song presets")) == 7
    Path("song presets/06 Limiter.fxp").write_text("mine")
    assert "is kept" in run("aodix", "convert", song, "-o", "song.RPP").err
    assert Path("song presets/06 Limiter.fxp").read_text() == "mine"


def test_view_opens_the_page(run, song, monkeypatch):
    opened = []
    monkeypatch.setenv("BROWSER", "any")
    monkeypatch.setattr("webbrowser.open", lambda url: opened.append(url) or True)
    assert run("aodix", "view", song).status == run("aodix", "view", song).status == 0
    page = Path("song.html").resolve()
    assert opened == [str(page) if sys.platform == "win32" else page.as_uri()] * 2


def test_every_command_has_an_example_that_parses():
    roots = {"aodix": main.build_parser(), "aodix2midi": to_midi.build_parser()}
    for parser in (each for root in roots.values() for each in all_parsers(root)):
        examples = parser.format_help().split("example:\n")[1].strip().splitlines()
        assert examples[0].startswith(parser.prog)
        for program, *arguments in map(shlex.split, examples):
            roots[program].parse_args(arguments)


def test_a_conversion_imports_nothing_it_does_not_need(tmp_path):
    script = "import sys; from aodix.cli.to_midi import main; main(); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, SAMPLE, "-o", "a.mid"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "aodix.playback" in done.stdout.split()
    assert not {"mido", "rich", "jinja2", "multiprocessing", "aodix.ahx", "aodix.cri"} & set(
        done.stdout.split()
    )


def test_windows_opens_the_page_by_its_plain_path(run, song, monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", lambda address: opened.append(address) or True)
    monkeypatch.setattr("aodix.support.browser.sys", SimpleNamespace(platform="win32"))
    run("aodix", "view", song, "-o", "canción 1.html")
    assert opened == [str(Path("canción 1.html").resolve())]


@pytest.mark.parametrize(
    "level", [["--db", t] for t in ("-6 dB", "-6dB", "−6,0 DB")] + [["--gain", "x0.708"]]
)
def test_a_level_may_be_typed_as_it_is_printed(run, song, level):
    run("aodix", "wire", "gain", song, "06", "output", *level, "-o", "out.adx")
    assert aodix.load("out.adx").wires[-1].gain == pytest.approx(0.708, abs=1e-3)


def test_a_neighbouring_format_is_named(run):
    Path("tune.ahx").write_bytes(b"HVL\1" + bytes(40))
    assert "HivelyTracker" in run("aodix2midi", "tune.ahx").err


def test_the_bare_program_helps_a_file_is_summarised_and_a_slip_is_corrected(run, song):
    assert run("aodix")[:2] == (0, run("aodix", "--help").out)
    assert run("aodix", song) == run("aodix", "info", song)
    assert "did you mean `convert`?" in run("aodix", "covnert", song).err
    assert "did you mean `connect`?" in run("aodix", "wire", "conect").err
    assert "gone.adx: cannot be read" in run("aodix", "gone.adx").err


def test_info_takes_several_files_and_folders(run, song):
    Path("more").mkdir()
    shutil.copy(MODULE, "more")
    Path("more/bad.adx").touch()
    status, out, said = run("aodix", "info", song, "more")
    assert (status, out.count("File  "), "AHX1" in out, len(said.splitlines())) == (1, 2, True, 1)
