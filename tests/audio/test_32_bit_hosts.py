"""Hosts for 32-bit Windows plugins: how they are started, and under Wine what they tell."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import aodix
from aodix.audio.plugins import pythons, sharing
from aodix.audio.plugins.launcher import Launcher
from aodix.audio.plugins.symbols import symbols_of
from aodix.files.binaries import WINDOWS_32, Build
from tests.helpers import plugins
from tests.helpers.plugins import side_by_side, solo
from tests.helpers.screen import wait_for
from tests.helpers.songs import need, posix_only, program
from tests.helpers.sound import heard

# It takes the place of Wine: it notes how it was started, and runs the host's file in this Python.
WRAPPER = """
import os, runpy, sys
with open(sys.argv[1], "a") as log:
    print(os.environ.get("_PYI_HOME", "unpacks"), *sys.argv[2:-1], file=log, sep="|")
os.environ.setdefault("_PYI_HOME", "is unpacked")
runpy.run_path(sys.argv[-1], run_name="__main__")
"""


@pytest.fixture
def host32(screen, monkeypatch):
    monkeypatch.setenv("DISPLAY", screen)
    return need(os.environ.get("AODIX_HOST32"), "a 32-bit Windows Python in AODIX_HOST32; see .ci/wine32")


@pytest.fixture
def needs_runtime(tmp_path):
    """A plugin, and the library that it needs, which is in another folder."""
    (source := tmp_path / "runtime.c").write_text("void old_runtime(void) {}")
    compile_it = [program("i686-w64-mingw32-gcc"), "-shared", "-static-libgcc", source]
    subprocess.run([*compile_it, "-o", runtime := tmp_path / "msvcr61.dll"], check=True)
    return plugins.build(tmp_path / "vst", ["Level"], "-DRUNTIME", runtime, windows=32) / "Level.dll", runtime


def test_a_path_outside_the_code_page_and_a_message_box_are_told(tmp_path, host32):
    plugins.build(tmp_path / "音源", ["Level"], '-DBOX="No samples"', windows=32)
    sound, report = heard(solo("Level"), plugins=tmp_path, host32=host32)
    assert sound.max() == 0.5 and "code page" in report.warnings[0] and '"No samples"' in report.warnings[1]


def test_a_message_box_is_told_where_wine_cannot_show_it(tmp_path, host32, monkeypatch):
    monkeypatch.delenv("DISPLAY")
    plugins.build(tmp_path, ["Level"], '-DBOX="No samples"', windows=32)
    sound, report = heard(solo("Level"), plugins=tmp_path, host32=host32)
    assert sound.max() == 0.5 and '"No samples"' in report.warnings[0]


def test_in_a_shared_host_each_plugin_has_its_own_boxes_and_random_numbers(tmp_path, host32, monkeypatch):
    shows = {"A": 'show_box("from A")', "B": "", "C": 'show_box("from C")'}
    for name, does in shows.items():
        flags = "-DFACTOR=rand()/32768.f", "-DON_OPCODE=0", f"-DDOES={does}", f'-DLOG="{tmp_path / "log"}"'
        plugins.variant(tmp_path / name, "Level", *flags, windows=32)
    monkeypatch.setattr(sharing, "cores", lambda: 1)
    sound, report = heard(side_by_side(*shows), plugins=tmp_path, host32=host32)
    assert len(set((tmp_path / "log").read_text().split())) == 1
    assert sound.any() and (sound == sound[:, :1]).all()
    assert report.warnings == [
        '00 A: its plugin showed a message box that said "from A"',
        '02 C: its plugin showed a message box that said "from C"',
    ]


def test_a_box_from_a_plugins_own_thread_is_told_of_that_plugin(tmp_path, host32, monkeypatch):
    from_a_thread = 'WaitForSingleObject(CreateThread(0, 0, show_box, "Demo", 0, 0), INFINITE)'
    plugins.variant(tmp_path / "A", "Level", windows=32)
    plugins.variant(tmp_path / "B", "Level", "-DON_OPCODE=0", f"-DDOES={from_a_thread}", windows=32)
    monkeypatch.setattr(sharing, "cores", lambda: 1)
    _, report = heard(side_by_side("A", "B"), plugins=tmp_path, host32=host32)
    assert report.warnings == ['01 B: its plugin showed a message box that said "Demo"']


def test_a_plugin_can_load_a_helper_from_its_own_folder(tmp_path, host32):
    plugins.build(tmp_path, ["Level"], '-DHELPER="Gain.dll"', windows=32)
    plugins.build(tmp_path, ["Gain"], "-DVSTPluginMain=help", windows=32)
    sound, report = heard(solo("Level"), plugins=tmp_path, host32=host32)
    assert sound.max() == 0.5 and not report.warnings


def test_a_missing_runtime_is_named_and_looked_for_again(needs_runtime, host32):
    plugin, runtime = needs_runtime
    rendered = aodix.render(solo("Level"), plugins=plugin.parent, host32=host32)
    assert rendered.awaits_runtime and "Level.dll needs msvcr61.dll" in rendered.report.warnings[0]
    runtime.rename(plugin.with_name(runtime.name))
    assert not aodix.render(solo("Level"), plugins=plugin.parent, host32=host32).report.warnings


def test_a_library_beside_the_plugin_is_not_among_its_needs(needs_runtime):
    plugin, runtime = needs_runtime
    before = set(symbols_of(plugin).needs)
    runtime.rename(plugin.with_name("MSVCR61.DLL"))
    assert before - set(symbols_of(plugin).needs) == {"msvcr61.dll"}


@pytest.mark.parametrize("can_cache", [True, False])
def test_the_packed_python_runs_as_a_copy_and_later_hosts_need_not_unpack(tmp_path, cache, can_cache):
    packed = (plugins.build(tmp_path, ["Gain"], "-Wl,--nxcompat", windows=32) / "Gain.dll").rename(
        tmp_path / "server32-windows.exe"
    )
    installed, log = packed.read_bytes(), tmp_path / "log"
    if not can_cache:
        cache.parent.mkdir(exist_ok=True)
        cache.write_text("in the way")
    launcher = Launcher([sys.executable, "-c", WRAPPER, log, packed], aodix.Limits())
    launcher.begin()
    try:
        hosts = [launcher.launch([WINDOWS_32])]
        assert len(log.read_text().splitlines()) == 1
        wait_for(
            lambda: "is unpacked" in log.read_text(), lambda: hosts.append(launcher.launch([WINDOWS_32]))
        )
        states, (copy, *others), flags = zip(
            *(line.split("|") for line in log.read_text().splitlines()), strict=True
        )
        assert states == ("unpacks",) * len(hosts) + ("is unpacked",)
        assert set(flags) == {"-m"} and set(others) == {copy}
        assert (
            type(packed)(copy).read_bytes() == pythons.without_protections(installed) != packed.read_bytes()
        )
    finally:
        launcher.close()
    assert all(host.is_ended for host in hosts) and os.path.lexists(copy) == can_cache


def test_what_stands_in_the_way_of_a_plugin_is_said():
    with_python, without = Launcher("python32", aodix.Limits()), Launcher(None, aodix.Limits())
    assert with_python.obstacle([WINDOWS_32]) is None and without.obstacle([pythons.own_build()]) is None
    assert without.obstacle([]) == "is no program"
    assert with_python.obstacle([Build("macOS", "PowerPC")]).startswith("is for PowerPC macOS, and this is ")


@posix_only
def test_a_command_is_split_as_a_shell_would_unless_it_is_a_file(tmp_path):
    (spaced := tmp_path / "my python").touch()
    assert pythons.python32(str(spaced)) == [str(spaced)]
    assert pythons.python32("wine " + shlex.quote(str(spaced))) == ["wine", str(spaced)]
    with pytest.raises(aodix.InvalidValueError, match="host32"):
        pythons.python32('wine "unclosed')


@pytest.mark.parametrize(
    ("command", "cause"),
    [(["no-such-program"], "cannot be run"), ([sys.executable, "-c", ""], "did not start")],
)
def test_a_host_that_does_not_start_is_not_held_against_the_plugin(tmp_path, cache, command, cause):
    plugins.build(tmp_path, ["Level"], windows=32)
    assert cause in heard(solo("Level"), plugins=tmp_path, host32=command)[1].warnings[0]
    assert not any(b"Level" in path.read_bytes() for path in cache.glob("*.json"))


@pytest.mark.parametrize(
    ("platform", "version", "machine", "bits", "build"),
    [
        ("win32", "MSC 64 bit (AMD64)", "ARM64", 64, "64-bit Windows"),
        ("win32", "MSC 64 bit (ARM64)", "AMD64", 64, "ARM64 Windows"),
        ("darwin", "Clang", "arm64", 64, "ARM64 macOS"),
        ("linux", "GCC", "armv7l", 32, "ARM Linux"),
        ("linux", "GCC", "x86_64", 32, "32-bit Linux"),
    ],
)
def test_our_own_build_is_that_of_python(monkeypatch, platform, version, machine, bits, build):
    monkeypatch.setattr(pythons, "sys", SimpleNamespace(platform=platform, version=version))
    monkeypatch.setattr(pythons, "platform", SimpleNamespace(machine=lambda: machine))
    monkeypatch.setattr(pythons, "struct", SimpleNamespace(calcsize=lambda code: bits // 8))
    assert str(pythons.own_build()) == build


def test_windows_finds_a_32_bit_python_by_itself(monkeypatch):
    installed = {name: SimpleNamespace(origin=f"{name}/__init__.py") for name in ("msl", "msl.loadlib")}
    monkeypatch.setattr(pythons, "find_spec", installed.get)
    monkeypatch.setattr(pythons, "sys", system := SimpleNamespace(platform="linux"))
    assert pythons.python32(None) == []
    system.platform = "win32"
    assert list(map(Path, pythons.python32(None))) == [Path("msl.loadlib/server32-windows.exe")]
    installed.clear()
    assert pythons.python32(None) == []
    system.frozen = True
    assert pythons.python32(None) == [str(Path(pythons.__file__).with_name("server32-windows.exe"))]


def test_on_windows_a_backslash_in_a_command_is_part_of_a_path(monkeypatch):
    as_windows = SimpleNamespace(name="nt", path=os.path, fspath=os.fspath, PathLike=os.PathLike)
    monkeypatch.setattr(pythons, "os", as_windows)
    assert pythons.python32(r'"C:\My Python\python.exe" D:\x') == [r"C:\My Python\python.exe", r"D:\x"]


def test_the_32_bit_python_is_used_only_for_32_bit_plugins_and_by_any_path(tmp_path):
    log, known_to_wine = tmp_path / "log", "Z:server32-windows.exe"
    launcher = Launcher([sys.executable, "-c", WRAPPER, log, known_to_wine], aodix.Limits())
    launcher.begin()
    try:
        launcher.launch([pythons.own_build()])
        assert not log.exists()
        launcher.launch([WINDOWS_32])
        assert log.read_text().splitlines() == [f"unpacks|{known_to_wine}|-m"]
    finally:
        launcher.close()
