"""A failure while writing never harms an existing file, and never prints a traceback."""

import errno
import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import aodix
from aodix.files.names import clean_name
from tests.helpers.songs import CHIME, SAMPLE, plugin, posix_only

AODIX = [sys.executable, "-m", "aodix"]
WRITERS = [
    ("aodix2midi", SAMPLE, "-o", "old.mid"),
    ("aodix", "convert", SAMPLE, "-o", "old.adx"),
    ("aodix", "convert", CHIME, "-o", "old.wav"),
]


@pytest.mark.parametrize("command", WRITERS, ids=lambda command: command[-1])
@pytest.mark.parametrize(
    ("fault", "status", "said"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 1, "cannot be written: No space"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_full_disk_or_ctrl_c(run, monkeypatch, command, fault, status, said):
    def fail(descriptor):
        raise fault

    Path(command[-1]).write_text("precious")
    monkeypatch.setattr(os, "fsync", fail)
    ran = run(*command)
    assert (ran.status, said in ran.err) == (status, True)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {command[-1]: "precious"}


@posix_only
@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))", 1),
        ("import os; os.fsync = lambda descriptor: os.kill(os.getpid(), 9)", -9),
    ],
    ids=["no room", "killed"],
)
@pytest.mark.parametrize("where", [["--in-place"], ["-o", "old.adx"]])
def test_a_real_process_failing_halfway(tmp_path, sample, fault, status, where):
    for name in ("song.adx", "old.adx"):
        sample.save(tmp_path / name)
    script = f"{fault}; import sys; from aodix.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "instance", "mute", "song.adx", "00", *where]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    assert {path.read_bytes() for path in tmp_path.glob("[!.]*")} == {sample.to_bytes()}


def test_a_read_only_folder_or_file(run, monkeypatch):
    Path("old.mid").write_text("precious")
    Path("old.mid").chmod(0o444)
    assert "old.mid: cannot be written: the file is read-only" in run(*WRITERS[0]).err
    real_open = Path.open

    def refuse_new_files(path, mode="r", *rest, **more):  # as root, permissions alone would not
        if "x" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, mode, *rest, **more)

    monkeypatch.setattr(Path, "open", refuse_new_files)
    assert run(*WRITERS[1]) == (1, "", "error: old.adx: cannot be written: Permission denied\n")


@posix_only
@pytest.mark.parametrize(
    "command",
    [
        "aodix2midi song.adx -o song.adx",
        "aodix2midi song.adx -o link.mid",
        "aodix2midi song.adx -o other.adx",
        "aodix2midi song.adx -o copy.bak",
        "aodix convert song.adx -o ./song.adx --force",
        "aodix repair song.adx -o hard.adx",
        "aodix instance copy song.adx other.adx 00 -o other.adx",
    ],
)
def test_an_input_or_another_song_is_never_overwritten(run, sample, command):
    for name in ("song.adx", "other.adx", "copy.bak"):
        sample.save(name, compress=False)
    Path("link.mid").symlink_to("song.adx")
    Path("hard.adx").hardlink_to("song.adx")
    assert run(*command.split()).status == 1
    assert {path.read_bytes() for path in Path().iterdir()} == {sample.to_bytes()}


@posix_only
def test_saving_keeps_links_and_permissions(tmp_path, sample):
    (tmp_path / "real.adx").touch(0o600)
    (tmp_path / "link.adx").symlink_to("real.adx")
    sample.save(tmp_path / "link.adx")
    assert (tmp_path / "link.adx").is_symlink() and aodix.load(tmp_path / "real.adx") == sample
    assert (tmp_path / "real.adx").stat().st_mode & 0o777 == 0o600


@posix_only
@pytest.mark.parametrize("command", ["dump", "info"])
def test_a_closed_pipe(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*AODIX, command, SAMPLE], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@posix_only
def test_ctrl_c_in_a_parallel_batch(tmp_path):
    for number in range(200):
        shutil.copy(SAMPLE, tmp_path / f"{number}.adx")
    script = "import sys; from aodix.cli.to_midi import main; sys.exit(main())"
    command = [sys.executable, "-c", script, tmp_path, "--jobs", "2"]

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=as_in_a_terminal
    ) as process:
        process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, "Traceback" in said, list(tmp_path.glob(".*"))) == (130, False, [])


@pytest.mark.parametrize("console", ["ascii", "cp437", "cp1252"])
def test_a_console_that_is_not_utf_8(tmp_path, console):
    path = tmp_path / "песня 夜.adx"
    aodix.Project(name="夜 é", instances=[plugin(0, "Бас")], encoding="utf-8").save(path)
    environment = os.environ | {"PYTHONIOENCODING": console}
    printed = {
        command: subprocess.run(
            [*AODIX, command, path], env=environment, capture_output=True, check=True
        ).stdout
        for command in ("info", "check", "dump")
    }
    assert json.loads(printed["dump"].decode("ascii"))["name"] == "夜 é"


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("con", "_con"),
        ("LPT1.x", "_LPT1.x"),
        ("../a\\b", "_a_b"),
        ("end. ", "end"),
        ("", "_"),
        ("a\tb*", "a_b_"),
    ],
)
def test_file_names_suit_windows(name, safe):
    assert clean_name(name) == safe


def test_the_unpacked_size_limit(run):
    Path("bomb.adxl").write_bytes(gzip.compress(b"4XDA" + bytes(9 << 20)))
    assert "--max-unpacked-mib" in run("aodix", "info", "bomb.adxl", "--max-unpacked-mib", "8").err


def test_windows_calls_a_closed_pipe_an_invalid_argument(run, monkeypatch):
    def closed(text):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("aodix.cli.console.show_json", closed)
    monkeypatch.setattr(sys, "platform", "linux")
    assert run("aodix", "dump", SAMPLE).status == 1
    monkeypatch.setattr(sys, "platform", "win32")
    assert run("aodix", "dump", SAMPLE) == (141, "", "")


@pytest.mark.parametrize(
    "words", [["aodix2midi", 'My Songs" -o midi'], ["aodix", "convert", 'Songs" -o x.html']]
)
def test_a_backslash_before_the_closing_quote_is_explained(run, words):
    assert "leave that backslash out" in run(*words).err


@pytest.mark.parametrize("name", ["old.adx", "old.adxl", "old.json"])
@pytest.mark.parametrize("command", [["convert", SAMPLE], ["instance", "mute", SAMPLE, "00"]])
def test_a_different_project_that_is_replaced_is_kept(run, name, command):
    aodix.Project(name="Only copy").save(name)
    old = Path(name).read_bytes()
    assert f"kept as {name}.bak" in run("aodix", *command, "-o", name).err
    assert "kept as" not in run("aodix", *command, "-o", name).err
    assert (sorted(os.listdir()), Path(f"{name}.bak").read_bytes()) == ([name, f"{name}.bak"], old)  # noqa: PTH208


def test_a_packed_project_under_an_exports_name_is_kept(run):
    shutil.copy(SAMPLE, "song.mid")
    assert run("aodix2midi", SAMPLE, "-o", "song.mid").status == 0
    assert Path("song.mid.bak").read_bytes() == SAMPLE.read_bytes()
