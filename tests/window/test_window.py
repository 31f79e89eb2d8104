"""The window, on a virtual screen."""

import gc
import multiprocessing
import os
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest

import aodix
from aodix.window.main import main
from tests.helpers.plugins import chain
from tests.helpers.screen import Keyboard, wait_for
from tests.helpers.songs import SAMPLE, need, note, plugin, programs_in, put, text_of, tree


@pytest.fixture
def display(screen, monkeypatch):
    need(find_spec("_tkinter"), "Tk")
    monkeypatch.setenv("DISPLAY", screen)
    return screen


@pytest.fixture
def form(display, tmp_path):
    from aodix.window.form import Form
    from aodix.window.look import new_window

    made = Form(new_window("Aodix Rescue"))
    made.folder.text.set(str(tmp_path / "out"))
    yield made
    if made.window.children:
        made.cancel_button.invoke()
        finish(made)
        made.close()
    vars(made).clear()
    gc.collect()  # Tk's objects must not be collected later, by another test's thread


def finish(form):
    wait_for(lambda: form.running is None, form.update)
    return form.status["text"], form.messages.text.get("1.0", "end")


def shown(form):
    return form.messages.text.tk.call(form.messages.text, "get", "-displaychars", "1.0", "end")


def enabled(form):
    buttons = (form.start_button, form.cancel_button, form.open_button)
    return [each["text"] for each in buttons if each.instate(["!disabled"])]


def test_a_rescue_shows_the_librarys_messages_and_opens_its_result(form, tmp_path, monkeypatch):
    put(tmp_path / "songs", {"good.adxl": SAMPLE.read_bytes(), "bad\x1b.adx": b"junk"})
    form.songs.add([str(tmp_path / "songs")])
    assert enabled(form) == ["Rescue"] and form.audio.amount.get() == "none"
    form.start_button.invoke()
    assert enabled(form) == ["Cancel"]
    status, said = finish(form)
    assert status == "Finished, but not everything came back: rescued 1 of 2 files."
    assert said.startswith("error: ") and "\x1b" not in said and str(tmp_path / "out/good") in said
    assert "this is not an Aodix" in shown(form) and "offset" not in shown(form)
    form.details_box.invoke()
    assert "(offset 0x0: it starts with the bytes" in shown(form)
    page = text_of(tmp_path / "out/good/index.html")
    assert "under Lost instruments" in page and "--" not in page
    assert not list(tmp_path.rglob("*.wav")) and form.bar["value"] == form.bar["maximum"]
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    form.open_button.invoke()
    assert opened == [(tmp_path / "out/index.html").as_uri()]


def test_it_does_not_say_finished_alone_while_a_place_is_unsearched(form, tmp_path):
    put(tmp_path / "songs", {"good.adxl": SAMPLE.read_bytes(), "more.zip": b"PK\3\4"})
    for name, status in (
        ("songs", "more songs may be there: rescued 1 of 1 file; 1 place could not be searched."),
        ("songs/good.adxl", "an earlier rescue left something out: rescued 1 of 1 file."),
    ):
        form.songs.paths.clear()
        form.songs.add([str(tmp_path / name)])
        form.start_button.invoke()
        assert finish(form)[0] == f"Finished, but {status}"


def test_what_is_missing_or_wrong_is_said(form, tmp_path):
    form.start_button.invoke()
    assert form.running is None and "Add your songs first" in form.status["text"]
    form.songs.add([str(SAMPLE)])
    form.plugins.text.set(f' "{tmp_path / "nowhere"}" ')
    form.start_button.invoke()
    status, said = finish(form)
    assert status.startswith("Nothing was rescued") and said.startswith(f"error: {tmp_path / 'nowhere'}: ")
    assert enabled(form) == ["Rescue"]


def hosts_of(cache):
    """The processes that were started with this test's environment."""
    found = subprocess.run(
        ["grep", "-lsF", str(cache), *Path("/proc").glob("*/environ")], capture_output=True
    )
    commands = [Path(name).with_name("cmdline") for name in found.stdout.decode().split()]
    return [each for each in commands if each.exists() and b"host/start.py" in each.read_bytes()]


@pytest.mark.parametrize("closing", [False, True], ids=["cancel", "close"])
def test_stopping_at_a_plugin_that_hangs_leaves_no_process_or_part_file(
    form, tmp_path, plugin_folder, cache, closing
):
    chain("Hang").save(tmp_path / "song.adx")
    form.songs.add([str(tmp_path / "song.adx")])
    form.plugins.text.set(str(plugin_folder))
    form.audio.buttons["everything"].invoke()
    form.start_button.invoke()
    wait_for(lambda: "Rendering song" in form.status["text"], form.update)
    assert hosts_of(cache) and any(".part" in name for name in tree(tmp_path))
    (form.close if closing else form.cancel_button.invoke)()
    wait_for(lambda: form.running is None, form.update)
    assert not form.window.children if closing else form.status["text"].startswith("Cancelled")
    assert closing or (enabled(form), form.index) == (["Rescue", "Open result"], tmp_path / "out/index.html")
    assert not hosts_of(cache) and not multiprocessing.active_children()
    assert not list(tmp_path.rglob("*.part"))


def test_a_rescue_that_is_killed_does_not_leave_the_window_waiting(form):
    form.songs.add([str(SAMPLE)])
    form.start_button.invoke()
    for child in multiprocessing.active_children():
        child.kill()
    assert "ended by itself" in finish(form)[0] and enabled(form) == ["Rescue"]


def test_it_works_by_keyboard_on_the_songs_that_are_dropped_on_it(display, tmp_path):
    program = Path(sysconfig.get_path("scripts"), "aodix-window")
    with subprocess.Popen(
        [program, SAMPLE], cwd=tmp_path, env=os.environ | {"HOME": str(tmp_path)}
    ) as window:
        try:
            keyboard = Keyboard(display, "Aodix Rescue")
            keyboard.press("alt+i")
            keyboard.type("Typed here")
            keyboard.press("alt+x", "Return")
            wait_for((tmp_path / "Typed here/index.html").exists)
        finally:
            window.kill()
    assert "first-light/first-light.mp3" in tree(tmp_path / "Typed here")


def test_lost_instruments_get_sounds_from_their_menus(form, tmp_path):
    lead = plugin(0, "Lead")
    both = [note(instance=0), note(instance=1), note(instance=1, channel=4)]
    aodix.Project(events=both, instances=[lead, plugin(1)]).save(tmp_path / "a.adx")
    aodix.Project(events=[note(instance=1)], instances=[lead, plugin(1)]).save(tmp_path / "b.adx")
    form.songs.add([str(tmp_path / "a.adx"), str(tmp_path / "b.adx")])

    def rows():
        finish(form)
        return [(each.key, each.songs, menu.get()) for each, menu in form.instruments.menus]

    form.start_button.invoke()
    assert [row[:2] for row in rows()] == [("Plug1", 2), ("Plug1:1", 2), ("Plug1:5", 1), ("Plug0", 1)]
    form.instruments.apply_button.invoke()
    assert form.running is None and "Choose another sound" in form.status["text"]
    form.instruments.menus[2][1].set("Oboe")
    form.instruments.menus[3][1].set("Flute")
    form.instruments.apply_button.invoke()
    assert [row[2] for row in rows()] == ["aodix's guess", "as the whole plugin", "Oboe", "Flute"]
    assert {68, 73} < programs_in(tmp_path / "out/a/a (General MIDI).mid")
    assert finish(form)[1].count("(rescued earlier)") == 1
    form.instruments.menus[3][1].set("aodix's guess")
    form.instruments.apply_button.invoke()
    assert rows()[3][2] == "aodix's guess" and 73 not in programs_in(tmp_path / "out/a/a (General MIDI).mid")


def test_its_fields_are_remembered_and_a_damaged_memory_is_ignored(form, tmp_path, cache):
    from aodix.window.form import Form

    form.songs.add([str(SAMPLE)])
    form.plugins.text.set("my plugins")
    form.audio.buttons["mix"].invoke()
    form.audio.buttons["newest"].invoke()
    form.close()

    def opened(*songs):
        from aodix.window.look import new_window

        again = Form(new_window("Aodix Rescue"), songs)
        fields = again.songs.paths, again.folder.path, again.plugins.path, again.audio.amount.get()
        fields += (again.audio.newest_only.get(),)
        again.window.destroy()
        vars(again).clear()
        return fields

    assert opened() == ([str(SAMPLE)], str(tmp_path / "out"), "my plugins", "mix", True)
    assert opened(str(tmp_path))[0] == [str(tmp_path)]
    (cache / "window.json").write_text('{"songs": [1], "folder": "x"}')
    assert opened()[::2] == ([], "", False)


def test_without_tk_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tkinter", None)
    monkeypatch.setattr(sys, "platform", "linux")
    assert main([]) == 1 and "python3-tk" in capsys.readouterr().err
