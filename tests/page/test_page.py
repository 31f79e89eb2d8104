import shutil

from lxml import etree

import aodix
from aodix import OUTPUT, Project, Wire
from tests.helpers.browsing import settle
from tests.helpers.generated import assemble, pack_note
from tests.helpers.songs import AWKWARD_NAME, SAMPLE, corpus_song, note, plugin, stereo

HOSTILE = "</script><img src=x onerror=f()>"


def roll(page):
    settle(page)
    return page.evaluate("document.getElementById('roll').toDataURL()")


def peaks(page, *windows):
    script = """async (windows) => {
        const sound = (await aodix.player.render(Math.max(...windows.flat()))).getChannelData(0);
        return windows.map(([a, b]) => Math.max(...sound.slice(a * 44100, b * 44100).map(Math.abs)));
    }"""
    return page.evaluate(script, [list(window) for window in windows])


def test_choosing_an_instance_highlights_its_notes_and_wires(visit, sample):
    page = visit(sample)
    before = roll(page)
    page.click(".box[data-slot='1']")
    assert page.eval_on_selector_all(".wire.selected", "all => all.map((w) => w.dataset.target).sort()") == [
        "5",
        "6",
    ]
    assert page.locator("tr.selected, li.selected").count() == 2
    assert roll(page) != before
    page.keyboard.press("Escape")
    assert roll(page) == before
    page.focus(".box[data-slot='2']")
    page.keyboard.press("Enter")
    assert page.evaluate("aodix.mix.selected") == 2


def test_the_transport(visit, sample):
    page = visit(sample)
    page.keyboard.press("Space")
    page.wait_for_function("aodix.player.seconds > 0.2")
    assert page.inner_text("#play") == "Pause"
    page.click("#play")
    paused = page.evaluate("aodix.player.seconds")
    settle(page)
    assert (page.inner_text("#play"), page.evaluate("aodix.player.seconds")) == ("Play", paused)
    page.locator("#seek").fill("36")
    assert (page.inner_text("#clock"), page.inner_text("#position")) == ("0:36", "16:0")
    page.click("#roll", position={"x": page.evaluate("aodix.view.x(8.6 * 768)"), "y": 20})
    assert page.inner_text("#position") == "8:2"
    page.keyboard.press("Home")
    assert page.inner_text("#clock") == "0:00"


def test_the_synth_follows_the_tempo_map_mute_and_solo(visit):
    tempos = [aodix.TempoChange(bpm=120), aodix.TempoChange(time=192, bpm=60)]
    page = visit(Project(events=[*tempos, note(384, 20), note(576, 20, 36, instance=1, channel=9)]))
    windows = (0, 1.49), (1.5, 1.56), (2.5, 2.56)
    assert [peak > 0.01 for peak in peaks(page, *windows)] == [False, True, True]
    page.click("li[data-slot='0'] .mute")
    assert [peak > 0.01 for peak in peaks(page, *windows)] == [False, False, True]
    page.click("li[data-slot='0'] .solo")
    assert [peak > 0.01 for peak in peaks(page, *windows)] == [False, True, False]


def test_saving_the_midi_file(visit, sample):
    page = visit(sample)
    with page.expect_download() as download:
        page.click("#save-midi")
    assert download.value.suggested_filename == "First Light.mid"
    assert download.value.path().read_bytes() == aodix.export_midi(sample).data


def test_names_stay_text(visit):
    instances = [plugin(0, HOSTILE, path="C:\\" + HOSTILE), plugin(1, AWKWARD_NAME)]
    events = [note(pattern=1), aodix.Call(length=9, target=1)]
    project = Project(
        name=HOSTILE, comment="{{ 1 }}<!--", instances=instances, events=events, wires=stereo(0, 1)
    )
    project.pattern(1).name = project.pattern(0).track(0).name = HOSTILE
    page = visit(project)
    assert (page.inner_text("h1"), page.inner_text("li .pick")) == (HOSTILE, "00 " + HOSTILE)
    assert page.locator("img, b").count() == 0


def test_themes_and_a_narrow_window(visit, sample):
    page = visit(sample, color_scheme="dark", viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    dark = roll(page)
    page.click("#theme")
    assert (page.get_attribute("html", "data-theme"), roll(page) != dark) == ("light", True)


def test_an_empty_project(visit):
    page = visit(Project())
    page.keyboard.press("Space")
    assert "plays no notes" in page.inner_text("main")


def test_the_most_notes_open_zoom_and_scroll(visit):
    page = visit(
        aodix.load(assemble({}, [pack_note(12 * n, n % 7, 30 + n * 7 % 61) for n in range(262_144)]))
    )
    pictures = [roll(page)]
    for _ in range(9):
        page.keyboard.press("+")
    pictures.append(roll(page))
    page.evaluate("document.getElementById('scroller').scrollLeft += 100001")
    page.wait_for_function("aodix.view.start > 0")
    assert len({*pictures, roll(page)}) == 3


def test_the_largest_corpus_song_is_small_and_shows_its_findings(visit):
    project = corpus_song("song-keep-4201")
    assert len(aodix.export_page(project).data) < 1_000_000
    page = visit(project)
    assert all(finding.message in page.text_content(".findings") for finding in aodix.check(project))
    assert page.locator(".findings .warning").count() == 3


def test_a_folders_index_links_to_each_page(visit, run, tmp_path):
    (tmp_path / "songs" / "old").mkdir(parents=True)
    shutil.copy(SAMPLE, tmp_path / "songs" / "old" / "a #1 & 50% é.ADXL")
    (tmp_path / "songs" / "broken.adx").write_text("?")
    assert run("aodix", "view", "songs", "-o", "site", "--no-open").status == 1
    page = visit(tmp_path / "site" / "index.html")
    assert "broken.adx: this is not an Aodix v4 project" in page.inner_text(".findings")
    assert "offset 0x0" in page.text_content(".findings") and "offset" not in page.inner_text(".findings")
    assert "0:41" in page.inner_text(".cards") and "GlassLead" in page.inner_text(".cards")
    page.click(".cards a")
    assert page.inner_text("h1") == "First Light"
    page.click("text=All projects")
    assert page.inner_text("h1") == "songs"


def test_the_graph_reads_left_to_right_without_overlaps(sample):
    sample.routing.mute("Limiter")
    sample.routing.rename(0, AWKWARD_NAME)
    sample.routing.connect(0, 1, kind="midi")
    svg = etree.fromstring(aodix.export_routing(sample).data)
    places = {}
    for box in svg.xpath("//*[@data-slot]"):
        places[int(box.get("data-slot"))] = [float(n) for n in box.get("transform")[10:-1].split()]
    assert all(places[w.source][0] < places[w.target][0] for w in sample.wires if w.target != OUTPUT)
    assert all(
        a is b or a[0] != b[0] or abs(a[1] - b[1]) >= 42 for a in places.values() for b in places.values()
    )
    assert {"muted", "MIDI", "-12.0 dB"} <= set(svg.itertext())


def test_a_damaged_graph_is_drawn_and_marked():
    wires = [
        *stereo(0, 1),
        *stereo(1, 0),
        Wire(source=1, target=1),
        Wire(source=1, target=9),
        Wire(source="input", target=0),
    ]
    svg = etree.fromstring(aodix.export_routing(Project(instances=[plugin(0), plugin(1)], wires=wires)).data)
    assert len(svg.xpath("//*[@class='wire broken']")) == 3
