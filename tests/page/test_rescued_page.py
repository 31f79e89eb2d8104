"""The page of a rescued song, in a browser."""

import shutil
from pathlib import Path

import pytest

import aodix
from tests.helpers.songs import SAMPLE, note, plugin, stereo, text_of


@pytest.fixture(scope="module")
def rescued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rescued") / "my songs é"
    song = aodix.Project(
        events=[note(0, 384), note(0, 384, 67, instance=1)], instances=[plugin(0), plugin(1)]
    )
    song.wires = stereo(0, "output") + stereo(1, "output")
    return aodix.rescue(song.to_bytes(), folder, audio=True, tail=3, rate=22_050).songs[0].page


def test_play_comes_first_on_a_phone_and_no_table_is_squeezed(visit, tmp_path):
    page = visit(aodix.rescue(SAMPLE, tmp_path).songs[0].page, viewport={"width": 360, "height": 640})
    assert page.locator("#play").bounding_box()["y"] < 400
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#sounds td").nth(1).bounding_box()["width"] > 300


def test_it_shows_where_the_files_are_and_links_to_none_that_would_arrive_without_its_notes(visit, rescued):
    page = visit(rescued)
    assert Path(page.inner_text("#folder")) == rescued.parent
    assert all(
        words in page.inner_text(".files")
        for words in ("Ardour/song.ardour", "song.rpp", "Open it in REAPER")
    )
    assert not page.locator("a[href$='.ardour'], a[href$='.rpp']").count()


def test_the_synth_is_offered_beside_the_mix_and_mute_switches_to_it(visit, rescued):
    page = visit(rescued)
    assert "none of the song's own sounds: 2 missing instruments" in page.inner_text(".sources")
    page.wait_for_function("document.getElementById('seek').max > 3.9")
    page.fill("#seek", "0.5")
    page.click(".mute >> nth=0")
    assert page.get_attribute("#use-synth", "aria-pressed") == "true" and "mute and solo" in page.inner_text(
        ".sources"
    )
    assert page.evaluate("[aodix.player.seconds, 'synth' in aodix.player]") == [0.5, True]
    page.click("#use-mix")
    assert page.evaluate("'audio' in aodix.player")


def test_the_slider_and_the_playhead_stay_true_in_the_tail_and_after_back(visit, rescued):
    page = visit(rescued)
    page.wait_for_function("document.getElementById('seek').max > 3.9")
    page.fill("#seek", "3")
    page.wait_for_function("document.getElementById('clock').textContent == '0:03'")
    head, view = (page.locator(each).bounding_box() for each in ("#playhead", "#viewport"))
    assert page.input_value("#seek") == "3" and head and head["x"] <= view["x"] + view["width"]
    page.click("text=All projects")
    page.go_back()
    assert float(page.input_value("#seek")) == page.evaluate("aodix.player.seconds")


def test_space_opens_a_folded_item_and_plays_after_a_click(visit, rescued):
    page = visit(rescued)
    page.focus("summary")
    page.keyboard.press("Space")
    assert page.locator("details[open]").count() == 1 and page.inner_text("#play") == "Play"
    page.click("#theme")
    page.keyboard.press("Space")
    page.wait_for_function("aodix.player.playing")
    assert page.inner_text("#theme") == "Light theme"


def test_the_theme_is_remembered_from_page_to_page(visit, rescued):
    page = visit(rescued, color_scheme="light")
    page.click("#theme")
    page.click("text=All projects")
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"


def test_a_later_run_names_an_edited_file_and_mends_the_way_back(run):
    aodix.rescue(SAMPLE, "out")
    Path("out/first-light/first-light.rpp").write_text("mine")
    assert aodix.rescue(SAMPLE, "out").songs[0].skipped
    assert "You have changed first-light.rpp" in text_of("out/first-light/index.html")
    Path("out/best").mkdir()
    page = Path(shutil.move("out/first-light", "out/best"), "index.html")
    aodix.rescue(SAMPLE, "out")
    assert 'href="../../index.html"' in page.read_text("utf-8")
    Path("out/index.html").write_text("mine")
    aodix.rescue(SAMPLE, "out")
    assert 'href="../../index%20of%20rescued%20songs.html"' in page.read_text("utf-8")
