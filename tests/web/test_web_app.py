"""The built app in Chromium, offline and from a file. `visit` fails on any console error or request."""

import base64
import gzip
import io
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import aodix
from aodix.export.soundfont import general_midi
from aodix.files.formats import FileFormat
from aodix.jobs import targets
from aodix.support import extras
from tests.helpers.songs import CHIME, MODULE, ROOT, SAMPLE, need, note, tree, zipped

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


def saved(app, suffix):
    with app.expect_download() as download:
        app.click(suffix if suffix.startswith("#") else f"[data-save={suffix}] >> nth=0")
    return Path(download.value.path()).read_bytes()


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
        assert offered == ["zip"] * (kind is not FileFormat.CRI) + suffixes
        for suffix in offered:
            folder, name = f"{kind.name}-{suffix}", f"{source.stem}.{suffix}"
            command = ["rescue", source] if suffix == "zip" else ["convert", source, "--to", suffix]
            assert run("aodix", *command, "-o", folder + "/").status == 0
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


def test_the_choices_reach_the_files_and_names_stay_text(app, tmp_path, sample):
    sample.name, sample.encoding = "Песня", "cp1251"
    sample.instances[0].name = HOSTILE
    sample.patterns[0].tracks[0].muted = True
    sample.save(song := tmp_path / "a &amp; b.adx")
    give(app, song)
    assert app.inner_text("#name") == song.name and "Cyrillic: Песня" in app.inner_text("#encoding")
    results = {saved(app, "mid")}
    options = {}
    for choose, option in (
        (lambda: app.select_option("#encoding", "cp1251"), {"encoding": "cp1251"}),
        (lambda: app.check("#muted"), {"include_muted": True}),
        (lambda: app.check("#general-midi"), {"instruments": "gm"}),
        (lambda: app.select_option("#pattern", "1"), {"pattern": 1}),
    ):
        choose()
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
    for name in ("junk.adx", "huge.adx"):
        give(app, Path(name).absolute())
        assert app.inner_text("#said div") in run("aodix2midi", name).err
        assert not app.locator("[data-save]").count()
    app.reload()
    Path("songs.zip").write_bytes(zipped({"a junk.adx": b"junk", "old/b.adxl": SAMPLE.read_bytes()}))
    give(app, Path("songs.zip").absolute())
    assert app.locator("#songs li").all_inner_texts() == [
        "error songs.zip/a junk.adx",
        "songs.zip/old/b.adxl",
    ]
    run("aodix", "rescue", "songs.zip", "-o", "out")
    assert unpacked(members(saved(app, "#save-all"))).keys() == written("out").keys()
    with app.expect_file_chooser() as chooser:
        app.click("#choose-folder")
    chooser.value.set_files(Path("out/old").absolute())
    app.wait_for_selector("#name:has-text('old/b/b (Enhanced).adx')")
    dragged = {"items": [], "files": [str(Path("out").absolute())], "dragOperationsMask": 1}
    tools = app.context.new_cdp_session(app)
    for step in ("dragEnter", "dragOver", "drop"):
        tools.send("Input.dispatchDragEvent", {"type": step, "x": 50, "y": 50, "data": dragged})
    app.wait_for_selector("#name:has-text('out/old/b/b (Enhanced).adx')")


def test_work_can_be_cancelled_and_a_drop_or_the_keyboard_goes_on(app, tmp_path):
    events = [note(time, pattern=1) for time in range(1000)]
    aodix.Project(
        events=events + [aodix.Call(time=n * 1100, length=1100, target=1) for n in range(900)]
    ).save(tmp_path / "long.adx")
    app.set_input_files("#files", tmp_path / "long.adx")
    app.wait_for_selector("#task:has-text('Drawing')")
    app.click("#cancel")
    assert "Cancelled" in app.inner_text("#said")
    drop = """(data) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], "dropped.ahx"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    app.evaluate(drop, base64.b64encode(MODULE.read_bytes()).decode())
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
