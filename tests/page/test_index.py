"""The index of a rescue, in a browser."""

import os

import pytest

import aodix
from tests.helpers.songs import plugin, put, stereo, tune

YEAR = 365 * 86_400


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    folder = tmp_path_factory.mktemp("collection")
    songs = {
        "tune 10": (1, 20, 35),
        "old/first try": (1, 15, 34),
        "tune 9": (2, 30, 33),
        "Été <b>": (3, 12, 36),
    }
    for name, (seed, count, years) in songs.items():
        song = aodix.Project(
            events=tune(seed, count), instances=[plugin(0, unique_id=seed)], wires=stereo(0, "output")
        )
        put(
            folder / "in",
            {f"{name.replace('<b>', '#')}.adx": song.model_copy(update={"name": name[:31]}).to_bytes()},
        )
        os.utime(folder / f"in/{name.replace('<b>', '#')}.adx", (years * YEAR,) * 2)
    put(folder, {"in/junk.adx": b"?", "vst/none.dll": b""})
    options = {
        "audio": True,
        "audio_format": "mp3",
        "stems": False,
        "rate": 22_050,
        "plugins": folder / "vst",
    }
    return aodix.rescue(folder / "in", folder / "out", **options).index


def titles(page):
    return page.locator(".cards > li:visible h2").all_inner_texts()


def test_it_sorts_and_searches_one_card_for_each_song(visit, index):
    page = visit(index)
    assert titles(page) == ["Été <b>", "tune 9", "tune 10"]
    page.select_option("#order", "date")
    assert titles(page) == ["Été <b>", "tune 10", "tune 9"]
    page.select_option("#order", "length")
    assert titles(page) == ["tune 9", "tune 10", "Été <b>"]
    for words, found in (("ETE", ["Été <b>"]), ("try old", ["tune 10"]), ("2002", ["tune 9"]), ("older", [])):
        page.fill("#search", words)
        assert titles(page) == found and page.inner_text("#shown") == f"{len(found)} of 3 songs"


def test_older_versions_fold_out_and_a_mix_plays_in_place(visit, index):
    page = visit(index)
    assert not page.is_visible("text=old/first try.adx")
    page.click("text=1 older version")
    assert "5 notes more" in page.inner_text("details") and page.is_visible("text=old/first try.adx")
    for button in (page.locator("details .play"), page.locator(".play").first):
        button.click()
        page.wait_for_function("document.querySelector('audio').currentTime > 0")
        assert page.locator(".play[aria-pressed=true]").count() == 1 and button.inner_text() == "Pause"
    button.click()
    assert page.evaluate("document.querySelector('audio').paused") and page.url == index.as_uri()


def test_what_needs_attention_is_counted_at_the_top_with_links_also_on_a_phone(visit, index):
    page = visit(index, viewport={"width": 360, "height": 640})
    assert page.locator(".attention a").all_inner_texts() == ["1 file failed", "3 plugins missing"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#search").bounding_box()["y"] < 320
    page.click("text=1 file failed")
    assert 0 <= page.locator("#failed li").bounding_box()["y"] < 640 and "junk.adx" in page.inner_text(
        "#failed"
    )
