"""The built app in Chromium, offline and from a file. `visit` fails on any console error or request."""

import base64
import gzip
import io
import lzma
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import lxml.html
import pytest

import aodix
from aodix.files.formats import FileFormat
from aodix.jobs import targets
from aodix.sounds.soundfont import general_midi
from aodix.support import extras, wordings
from tests.helpers.songs import CHIME, MODULE, ROOT, SAMPLE, need, note, posix_only, put, tree, zipped

HOSTILE = "<img src=x onerror=f()>"


@pytest.fixture(scope="session")
def built(tmp_path_factory, browser):
    path = tmp_path_factory.mktemp("web") / "aodix.html"
    done = subprocess.run([sys.executable, ROOT / "web/build.py", "-o", path], capture_output=True, text=True)
    need(
        "returned non-zero" not in done.stderr or "compile.mjs" in done.stderr,
        "PyPI and npm, to build the app",
    )
    assert done.returncode == 0, done.stderr
    return path


@pytest.fixture
def app(visit, built):
    return visit(built, offline=True, viewport={"width": 380, "height": 800})


@pytest.fixture
def without_soundfont(monkeypatch):
    """Makes the commands as poor as the app, which is too small to hold one."""
    monkeypatch.setattr(general_midi, "bundled_soundfont", lambda: None)
    monkeypatch.setattr(extras, "sys", SimpleNamespace(platform="emscripten", modules=sys.modules))


def give(app, *paths):
    app.set_input_files("#files", paths)
    app.wait_for_selector("#working", state="hidden")


def drop(app, *paths):
    """As the system does it, which a script in the page cannot."""
    dragged = {"items": [], "files": [str(Path(each).absolute()) for each in paths], "dragOperationsMask": 1}
    tools, before = app.context.new_cdp_session(app), app.evaluate("batches.length")
    for step in ("dragEnter", "dragOver", "drop"):
        tools.send("Input.dispatchDragEvent", {"type": step, "x": 50, "y": 500, "data": dragged})
    app.wait_for_function("(before) => batches.length > before", arg=before)
    app.wait_for_selector("#working", state="hidden")


def downloaded(app, suffix):
    with app.expect_download() as download:
        app.click(suffix if suffix.startswith("#") else f"#saves [data-save={suffix}]")
    return download.value


def saved(app, suffix):
    return Path(downloaded(app, suffix).path()).read_bytes()


def rescued_all(app):
    """The files of the zip, and the text of its index."""
    files = members(saved(app, "#save-all"))
    return files, " ".join(lxml.html.fromstring(files["index.html"]).find("body").text_content().split())


def listed(app):
    return app.locator("#songs .open").all_inner_texts()


def choose(app, selector, value=None):
    app.select_option(selector, value) if value else app.click(selector)
    app.wait_for_selector("#working", state="hidden")


def tune(key=60, name="Tune", encoding=None):
    return aodix.Project(name=name, encoding=encoding, events=[note(key=key)]).to_bytes(compress=True)


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def unpacked(files):
    """Compressors differ, so an archive counts by its members."""
    opener = {"dawproject": members, "adxl": gzip.decompress}
    opened = {name: opener.get(name.rpartition(".")[2], bytes)(data) for name, data in files.items()}
    return opened | {name: b"it has their checksums" for name in files if name.endswith(".aodix-rescue.json")}


def written(folder):
    return {name: Path(folder, name).read_bytes() for name in tree(folder)}


def test_every_button_saves_what_the_command_writes(app, run, without_soundfont):
    aodix.convert(SAMPLE, "tune.mid")
    for source, kind in (
        (SAMPLE, FileFormat.AODIX),
        (MODULE, FileFormat.AHX),
        (CHIME, FileFormat.CRI),
        (Path("tune.mid"), FileFormat.MIDI),
    ):
        give(app, source.absolute())
        suffixes = [target.suffix[1:] for target in targets.targets_for(kind) if not target.needs]
        offered = [
            each.get_attribute("data-save") for each in app.locator("[data-save]:not(#save-all)").all()
        ]
        assert offered == ["zip"] * (kind is not FileFormat.CRI) + suffixes + ["fxb"] * (
            kind is FileFormat.AODIX
        )
        for suffix in [each for each in offered if each != "fxb"]:
            folder, name = f"{kind.name}-{suffix}", f"{source.stem}.{suffix}"
            if suffix == "zip":
                aodix.rescue(source, folder, wording=wordings.APP)
            else:
                assert run("aodix", "convert", source, "--to", suffix, "-o", folder + "/").status == 0
            if suffix in ("zip", "ardour"):
                assert unpacked(members(saved(app, suffix))) == unpacked(written(folder)), name
            else:
                assert unpacked({name: saved(app, suffix)}) == unpacked({name: written(folder)[name]}), name


def test_a_project_is_found_under_any_name(app, tmp_path):
    (tmp_path / "drive.zip").write_bytes(
        zipped({"FILE0001.CHK": SAMPLE.read_bytes(), "FILE0002.CHK": b"junk"})
    )
    give(app, tmp_path / "drive.zip")
    assert (
        app.inner_text("#name").endswith("FILE0001.CHK")
        and saved(app, "mid") == aodix.convert(SAMPLE, to="mid").data
    )


def test_old_backups_are_searched_as_by_the_command(app, run):
    image = (bytes(32768) + b"\1CD001\1").ljust(65536, b"\0") + gzip.decompress(tune(1)) + bytes(4096)
    put(
        "in",
        {"cd.iso": image, "b.zip.xz": lzma.compress(zipped({"b.adxl": tune(2)})), "c.7z": b"7z\xbc\xaf'\x1c"},
    )
    drop(app, "in")
    assert "rescued 2 of 2 files; 1 place could not be searched" in rescued_all(app)[1]


def test_the_choices_reach_the_files_and_names_stay_text(app, tmp_path, sample):
    sample.name, sample.encoding = "Песня", "cp1251"
    sample.instances[0].name = HOSTILE
    sample.patterns[0].tracks[0].muted = True
    sample.save(song := tmp_path / "a &amp; b.adx")
    give(app, song)
    assert app.inner_text("#name") == song.name and "Cyrillic: Песня" in app.inner_text("#encoding")
    results = {saved(app, "mid")}
    options = {}
    for click, option in (
        (lambda: app.select_option("#encoding", "cp1251"), {"encoding": "cp1251"}),
        (lambda: app.check("#muted"), {"include_muted": True}),
        (lambda: app.check("#general-midi"), {"instruments": "gm"}),
        (lambda: app.select_option("#pattern", "1"), {"pattern": 1}),
    ):
        click()
        app.wait_for_selector("#working", state="hidden")
        options |= option
        results.add(data := saved(app, "mid"))
        assert data == aodix.convert(song, to="mid", **options).data
    page = app.frame_locator("iframe")
    assert len(results) == 5 and page.locator("h1").inner_text() == "Песня"
    assert HOSTILE in page.locator("table").inner_text()
    assert app.evaluate("document.documentElement.scrollWidth") <= 380


def test_bad_files_get_our_message_and_collections_work(app, run, without_soundfont):
    Path("junk.adx").write_text("junk")
    with Path("huge.adx").open("wb") as huge:
        huge.truncate(3 << 30)
    for name, said in (
        ("junk.adx", "this is not an Aodix"),
        ("huge.adx", "the aodix program can raise that limit"),
    ):
        give(app, Path(name).absolute())
        assert app.inner_text("#said div").startswith(name) and said in app.inner_text("#said div")
        assert not app.locator("[data-save]:enabled").count()
    app.reload()
    Path("songs.zip").write_bytes(zipped({"a junk.adx": b"junk", "old/b.adxl": SAMPLE.read_bytes()}))
    give(app, Path("songs.zip").absolute())
    assert app.locator("#songs .open").all_inner_texts() == [
        "songs.zip/a junk.adx",
        "songs.zip/old/b.adxl",
    ]
    run("aodix", "rescue", "songs.zip", "-o", "out")
    assert unpacked(members(saved(app, "#save-all"))).keys() == written("out").keys()
    with app.expect_file_chooser() as chooser:
        app.click("#choose-folder")
    chooser.value.set_files(Path("out/old").absolute())
    app.wait_for_selector("#name:has-text('old/b/b (Enhanced).adx')")
    drop(app, "out")
    assert app.get_attribute("#name", "title") == "out/old/b/b (Enhanced).adx"


@posix_only
def test_a_dropped_folder_is_listed_whole_or_the_app_says_that_it_may_not_be(app, run):
    names = ["a.adx", "Why not?.adx", "~old/b.adx", " c.adx", "con.adx", "so on./d.adx"]
    put("in", {name: tune(key) for key, name in enumerate(names)})
    put(".", {"more/e.adx": tune(70), "cd1/same.adx": tune(71), "cd2/same.adx": tune(72)})
    for _ in range(2):  # the second lands on the song's own page
        drop(app, "in")
    assert sorted(listed(app)) == sorted(2 * [f"in/{name}" for name in names]) and not app.inner_text("#said")
    assert app.locator("input[type=file]").count() == 1
    drop(app, "more", "cd1/same.adx")
    assert listed(app)[-2:] == ["more/e.adx", "same.adx"]
    assert "more: could not be searched in full" in app.inner_text("#said")
    give(app, *(Path(disc, "same.adx").absolute() for disc in ("cd1", "cd2")))
    assert listed(app)[-2:] == ["same 2.adx", "same.adx"]
    assert "rescued 16 of 16 files, which hold 9 different songs; 1 place" in rescued_all(app)[1]


def test_rescue_all_gives_each_song_its_own_code_page(app, run):
    titles = {"cp1251": "Песня", "cp932": "ピアノ", "cp1252": "Été"}
    put(".", {f"{page}.adx": tune(name=title, encoding=page) for page, title in titles.items()})
    give(app, *(Path(f"{page}.adx").absolute() for page in titles))
    for page in ("cp1251", "cp932"):
        choose(app, f"#songs .open:has-text('{page}')")
        choose(app, "#encoding", page)
    index = rescued_all(app)[1]
    assert all(title in index for title in titles.values())


def test_the_names_in_a_zip_follow_the_songs_code_page_or_their_own(app, run):
    songs = {"Весна.adx": tune(1, "Песня", "cp1251"), "ёж.adx": tune(2), "Ёлки.adx": tune(3)}
    packed = zipped(
        {f"{number}".ljust(len(name), "#"): data for number, (name, data) in enumerate(songs.items())}
    )
    for number, name in enumerate(songs):
        packed = packed.replace(f"{number}".ljust(len(name), "#").encode(), name.encode("cp866"))
    put(".", {"old.zip": packed})
    give(app, Path("old.zip").absolute())
    choose(app, f"#songs .open:has-text('{'Весна'.encode('cp866').decode('cp437')}')")
    choose(app, "#encoding", "cp1251")
    app.wait_for_selector("#name:has-text('old.zip/Весна.adx')")
    files, index = rescued_all(app)
    assert {"Весна/Весна.mid", "ёж/ёж.mid"} <= files.keys() and "Песня" in index
    choose(app, "#zip-names", "cp852")
    app.wait_for_selector(f"#name:has-text('{'Весна'.encode('cp866').decode('cp852')}')")
    assert (
        app.input_value("#encoding") == "cp1251"
        and app.evaluate("document.documentElement.scrollWidth") <= 380
    )


def test_rescue_all_has_every_drop_with_its_sounds_midi_files_and_failures(app, run):
    midi = aodix.convert(SAMPLE, to="mid").data
    put(".", {"cd1/song.adx": b"junk", "cd1/chime.adx": CHIME.read_bytes(), "cd2/old.rar": b"Rar!\x1a\7\0"})
    put(".", {"midi/tune.mid": midi, "song.adx": tune(), "last.adx": b"other junk"})
    for name in ("cd1", "cd2", "midi", "song.adx", "last.adx"):
        drop(app, name)
    assert app.inner_text("#save-all") == "Rescue 4 of 5 files (.zip)"  # though the last file cannot be shown
    files, index = rescued_all(app)
    assert files["chime/chime.wav"] == aodix.convert(CHIME, to="wav").data
    assert {"tune/tune.rpp", "song 2/song.mid"} <= files.keys() and b'href="chime/chime.wav"' in files[
        "index.html"
    ]
    assert all(each in index for each in ("cd1/song.adx: ", "last.adx: ", "cd2/old.rar: "))
    tally = "rescued 3 of 5 files; 1 place could not be searched"
    assert tally in index and tally in app.inner_text("#said") and app.inner_text("#said .badge") == "warning"


def test_a_file_that_is_deleted_after_the_drop_costs_only_itself(app, run):
    put("in", {"a.adx": tune(1), "b.adx": tune(2), "c.adx": tune(3)})
    drop(app, "in")
    Path("in/b.adx").unlink()
    choose(app, "#songs .open:has-text('b.adx')")
    assert "in/b.adx: cannot be read" in app.inner_text("#said")
    files, index = rescued_all(app)
    assert (
        {"a/a.mid", "c/c.mid"} <= files.keys()
        and "rescued 2 of 3" in index
        and "b.adx: cannot be read" in index
    )


def test_everything_is_the_whole_song_and_a_pattern_is_named_as_one(app, run, sample):
    give(app, SAMPLE)
    choose(app, "#pattern", "1")
    assert members(saved(app, "zip"))["first-light/first-light.mid"] == aodix.convert(SAMPLE, to="mid").data
    names = [downloaded(app, suffix).suggested_filename for suffix in ("mid", "adx")]
    assert names == [f"first-light {sample.pattern(1).label}.mid", "first-light.adx"]


def test_work_can_be_cancelled_and_a_drop_or_the_keyboard_goes_on(app, tmp_path):
    events = [note(time, pattern=1) for time in range(1000)]
    aodix.Project(
        events=events + [aodix.Call(time=n * 1100, length=1100, target=1) for n in range(900)]
    ).save(tmp_path / "long.adx")
    app.set_input_files("#files", tmp_path / "long.adx")
    app.wait_for_selector("#task:has-text('Drawing')")
    app.click("#cancel")
    assert "Cancelled" in app.inner_text("#said")
    script = """(data) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], "dropped.ahx"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    app.evaluate(script, base64.b64encode(MODULE.read_bytes()).decode())
    assert saved(app, "mid") == aodix.convert(MODULE, to="mid").data
    app.focus("#choose")
    for key in ("Tab", "Tab", "Enter"):
        app.keyboard.press(key)
    page = app.frame_locator("iframe")
    page.locator("h1:has-text('First Light')").wait_for()
    page.locator("#play").press("Enter")
    page.locator("#clock:has-text('0:01')").wait_for()
    app.click("#theme")
    assert page.locator("html").get_attribute("data-theme") == "dark"


def test_the_policy_forbids_requests_and_the_licences_are_there(built):
    page = built.read_text("utf-8")
    assert "default-src 'none'; connect-src 'none'" in page[:1000] and len(page) < 25e6
    assert all(
        each in page for each in ("Mozilla Public License", "Python Software Foundation", "pydantic_core")
    )


def test_the_list_keeps_a_true_count_and_songs_can_be_removed(app, run):
    deep = "a very long name of a folder/" * 3
    put("in", {"a.adx": tune(60), f"{deep}the end.adx": tune(61), "junk.adx": b"\xff\xd8junk"})
    put("in", {"old.zip": zipped({"b.adx": tune(62), "c.adx": tune(63)})})
    os.utime("in/a.adx", (1.1e9, 1.1e9))
    drop(app, "in")
    assert app.inner_text("#list #save-all") == "Rescue all 5 files (.zip)"
    long_name = app.locator("#songs .open:has-text('the end')")
    button, text = long_name.bounding_box(), long_name.locator("bdi").bounding_box()
    assert text["x"] < button["x"] < text["x"] + text["width"] < button["x"] + button["width"]
    choose(app, "#songs .open:has-text('junk')")
    assert app.inner_text("#save-all") == "Rescue 4 of 5 files (.zip)"
    assert "this is not an Aodix" in app.inner_text("#said") and "offset" not in app.inner_text("#said")
    app.click("text=Technical details")
    assert "offset 0x0: it starts with the bytes ff d8" in app.inner_text("#said")
    for name in ("junk.adx", "b.adx"):
        choose(app, f"#songs li:has-text('{name}') .remove")
    assert app.inner_text("#save-all") == "Rescue all 3 files (.zip)" and app.is_visible("#song")
    files, index = rescued_all(app)
    assert (
        "rescued 3 of 3 files" in index and "c.adx" in index and "b.adx" not in index and "2004-11-" in index
    )
    page = next(data for name, data in files.items() if name.endswith("a/index.html")).decode()
    assert "the aodix program can make audio" in page and "--audio" not in page


def test_presets_and_a_subsong_are_saved_and_space_plays(app, run):
    give(app, SAMPLE)
    run("aodix", "presets", SAMPLE, "-o", "presets")
    assert members(saved(app, "fxb")) == written("presets")
    song = app.frame_locator("iframe")
    for state in ("Pause", "Play"):
        app.keyboard.press("Space")  # the focus is on the button that was clicked
        assert song.locator("#play").inner_text() == state
    module = aodix.ahx.load(MODULE)
    module.subsongs = [1]
    module.save("two.ahx")
    give(app, "two.ahx")
    choose(app, "#subsong", "1")
    made = downloaded(app, "mid")
    assert made.suggested_filename == "two subsong 1.mid"
    assert Path(made.path()).read_bytes() == aodix.convert("two.ahx", to="mid", subsong=1).data
