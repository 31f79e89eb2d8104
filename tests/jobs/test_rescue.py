"""`aodix rescue`, as a musician with a mixed collection meets it."""

import io
import json
import shutil
import subprocess
import zipfile
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import lxml.etree
import lxml.html
import numpy as np
import pytest
import rpp
import soundfile

import aodix
from aodix.jobs.rescue import song_folder as song_module
from aodix.jobs.rescue.ledger import read_ledger
from tests.helpers import plugins
from tests.helpers.plugins import chain, studio
from tests.helpers.songs import (
    AWKWARD_NAME,
    CHIME,
    ROOT,
    SAMPLE,
    contents,
    corpus,
    note,
    read_midi,
    text_of,
    tree,
    zipped,
)


def test_a_song_comes_back_in_every_form(run, sample):
    sample.events.append(note(pattern=0x20, key=33))
    sample.save("song.adx")
    original = Path("song.adx").read_bytes()
    assert run("aodix", "rescue", "song.adx", "-o", "out").status == 0
    assert Path("song.adx").read_bytes() == original
    written = contents("out/song")
    for name in ("song.mid", "song.rpp", "song.dawproject", "Ardour/song.ardour"):
        assert written[name] == aodix.convert("song.adx", to=name.split(".")[1]).data
    assert written["song (General MIDI).mid"] == aodix.convert("song.adx", to="mid", instruments="gm").data
    (unused,) = (name for name in written if name.startswith("patterns/"))
    assert [m.note for m in read_midi(written[unused]) if m.type == "note_on"] == [33]
    assert tree("out/song/presets") == [preset.file_name for preset in aodix.export_presets(sample)[0]]
    assert aodix.load(written["song (Enhanced).adx"]).extended
    links = {unquote(each) for each in lxml.html.parse("out/song/index.html").xpath("//a/@href")}
    unlinked = {name for name in written.keys() - links if not name.startswith("Ardour/")}
    assert unlinked == {".aodix-rescue.json", "index.html", "song.rpp"} and links - written.keys() == {
        "../index.html"
    }


def test_a_bad_song_or_export_is_named_and_the_rest_go_on(run, monkeypatch):
    def refuse(*arguments, **more):
        raise aodix.AodixError("no room")

    monkeypatch.setattr(song_module, "export_reaper", refuse)
    whole = studio().to_bytes()
    members = {
        "a/whole.adx": whole,
        "cut.adx": whole[:-400],
        "junk.adx": b"junk",
        "cri.adx": CHIME.read_bytes(),
    }
    Path("songs.zip").write_bytes(zipped(members))
    ran = run("aodix", "rescue", "songs.zip", "-o", "out")
    assert ran.status == 1 and "rescued 0 of 3 files" in ran.err and "REAPER project: no room" in ran.err
    assert {"a/whole/whole.dawproject", "cut/cut.mid", "cut/cut (Enhanced).adx"} <= set(tree("out"))
    assert "This file is damaged" in text_of("out/cut/index.html")
    assert "REAPER project failed: no room" in text_of("out/cut/index.html")
    assert "junk.adx: this is not an Aodix v4 project" in text_of("out/index.html")


def test_the_index_lists_plugins_most_wanted_first_and_none_is_run(tmp_path, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    (tmp_path / "vst").mkdir()
    (tmp_path / "vst/level.dll").write_text("no plugin")
    for name in ("Gain", "Nan"):
        chain(name).save(tmp_path / f"{name}.adx")
    done = aodix.rescue(tmp_path, tmp_path / "out", plugins=tmp_path / "vst")
    wanted = [(plugin.name, songs, plugin.found) for plugin, songs in done.plugins]
    assert wanted == [("LEVEL", 2, True), ("GAIN", 1, False), ("NAN", 1, False)]
    assert "LEVEL 2 found" in text_of(done.index) and not done.failed
    assert aodix.load(tmp_path / "out/Gain/Gain (Enhanced).adx").instances[0].path == str(
        tmp_path / "vst/level.dll"
    )


def test_again_it_replaces_only_what_the_user_left_alone(run):
    project = studio()
    project.save("song.adx")
    run("aodix", "rescue", ".", "-o", "out")
    first = contents("out")
    assert run("aodix", "rescue", ".", "-o", "out").status == 0 and contents("out") == first
    changed = ["song/song.rpp", "song/Ardour/interchange/song/midifiles/1.mid", "index.html"]
    for name in changed:
        Path("out", name).write_text("mine")
    ran = run("aodix", "rescue", "song.adx", "-o", "out")
    assert "song.rpp has been changed, and is kept" in ran.err
    ran = run("aodix", "rescue", "song.adx", "-o", "out", "--pattern", "01")
    now = contents("out")
    assert ran.status == 0 and "song.rpp has been changed, and is kept" in ran.err
    assert {now[name] for name in changed} == {b"mine"} and now["song/song.mid"] != first["song/song.mid"]
    assert "song.adx" in text_of("out/index of rescued songs.html")
    assert now["song/Ardour/song.ardour"] == first["song/Ardour/song.ardour"]


def test_another_song_of_the_same_name_gets_its_own_folder_and_the_index_keeps_both(run):
    chain().save("song.adx")
    run("aodix", "rescue", "song.adx", "-o", "out")
    first = contents("out/song")
    shutil.copy(SAMPLE, "song.adx")
    run("aodix", "rescue", "song.adx", "-o", "out")
    assert contents("out/song") == first
    links = lxml.html.parse("out/index.html").xpath("//ul[@class='cards']//a/@href")
    assert links == ["song%202/index.html", "song/index.html"]


def test_repeated_findings_are_one_and_names_stay_text(tmp_path):
    project = chain(name=AWKWARD_NAME)
    project.events += [aodix.MidiMessage(instance=slot, status=0x90, data1=9, data2=9) for slot in range(14)]
    project.save(tmp_path / "a #1 & b.adx")
    (song,) = aodix.rescue(tmp_path / "a #1 & b.adx", tmp_path / "out").songs
    page = lxml.html.parse(str(song.page))
    (folded,) = page.xpath("//details[contains(summary, 'hanging')]")
    assert len(folded.findall(".//li")) == 14 and not page.xpath("//b")
    assert all((song.folder / unquote(each)).exists() for each in page.xpath("//a/@href"))


@pytest.fixture(scope="module")
def with_audio(tmp_path_factory, plugin_folder):
    folder = tmp_path_factory.mktemp("rescued")
    studio().save(folder / "song.adx")
    assert not aodix.rescue(folder / "song.adx", folder, plugins=plugin_folder, audio=True).failed
    # The audio stays in use without being made again.
    assert not aodix.rescue(folder / "song.adx", folder, plugins=plugin_folder).failed
    return folder / "song"


def test_audio_is_the_render_and_its_stems_are_on_muted_tracks(with_audio, plugin_folder):
    rendered = aodix.render(with_audio.parent / "song.adx", plugins=plugin_folder)
    assert (with_audio / "song.wav").read_bytes() == rendered.data
    files = [*(f"stems/{name}" for name in tree(with_audio / "stems")), "song.wav"]
    tracks = rpp.loads((with_audio / "song.rpp").read_text()).findall("TRACK")
    with_audio_files = [(t.find("MUTESOLO")[1], t.find(".//FILE")[1]) for t in tracks[-len(files) :]]
    assert with_audio_files == [("1", file) for file in files] and len(files) == 7
    assert all(track.find("ISBUS") for track in tracks)


def test_a_dawproject_embeds_the_mix_and_the_stems_of_its_sum(tmp_path, plugin_folder):
    chain().save(tmp_path / "song.adx")
    folder = aodix.rescue(tmp_path / "song.adx", tmp_path, plugins=plugin_folder, audio=True).songs[0].folder
    archive = zipfile.ZipFile(folder / "song.dawproject")
    song = lxml.etree.parse(io.BytesIO(archive.read("project.xml")))
    embedded = [archive.read(path) for path in song.xpath("//Warps/Audio/File/@path")]
    assert embedded == [(folder / name).read_bytes() for name in ("stems/01 Gain.wav", "song.wav")]
    assert song.xpath("//Track[starts-with(@id, 'track-stem')]//Mute/@value") == ["true"] * 2
    lxml.etree.XMLSchema(file=str(corpus("daw/Project.xsd"))).assertValid(song)


@pytest.mark.parametrize("unmuted", ["(audio", "(reference)"], ids=["all stems", "the reference"])
def test_in_ardour_the_stems_add_up_to_the_mix(with_audio, ardour, tmp_path, unmuted):
    session = shutil.copytree(with_audio / "Ardour", tmp_path / "Ardour") / "song.ardour"
    document = ElementTree.parse(session)
    muted, rate = ardour.render(session)
    for route in document.iterfind(".//Route"):
        if unmuted in route.get("name"):
            for each in (route.find("MuteMaster"), route.find("Controllable")):
                route.remove(each)
    document.write(session)
    mix, mix_rate = soundfile.read(with_audio / "song.wav")
    length = min(len(mix), len(muted)) - 100
    added = ardour.render(session)[0][:length] - muted[:length]
    assert rate == mix_rate and mix.any() and np.abs(added - mix[:length]).max() < 0.001


def test_the_page_plays_the_mix(with_audio, visit):
    page = visit(with_audio / "index.html")
    page.click("#play")
    page.wait_for_function("aodix.player.audio.currentTime > 0.2")
    assert page.is_visible(".mix-note") and page.inner_text("#play") == "Pause"


def test_a_ledger_of_schema_version_1_still_opens(tmp_path):
    shutil.copy(ROOT / "tests/stored/rescue-1.json", tmp_path / ".aodix-rescue.json")
    ledger = read_ledger(tmp_path)
    assert (
        "c.mid" in ledger.files
        and ledger.card.plugins[0].name == "LEVEL"
        and ledger.audio.stems[0].rate == 44_100
    )


def test_a_ledger_of_schema_version_2_still_opens_whole(tmp_path):
    stored = shutil.copy(ROOT / "tests/stored/rescue-2.json", tmp_path / ".aodix-rescue.json")
    before, ledger = json.loads(stored.read_bytes()), read_ledger(tmp_path)
    assert ledger.audio.own_slots == [0, 1] and ledger.sampling.instruments[0].sfz == "00 Tone.sfz"
    ledger.save(tmp_path)
    after = json.loads(stored.read_bytes())
    for each in before["sampling"]["instruments"]:
        each |= {"other_notes_db": None, "more_sfz": []}
    del before["schema_version"], before["card"][3]  # the count of errors
    assert all(before.pop(part).items() <= after[part].items() for part in ("audio", "outcome"))
    assert before.items() <= after.items()


def test_bytes_can_be_rescued(tmp_path):
    assert aodix.rescue(SAMPLE.read_bytes(), tmp_path).songs[0].page == tmp_path / "song/index.html"


def test_the_project_for_enhanced_is_upgraded_with_the_plugins_that_are_there(tmp_path, sample):
    plugins.build(tmp_path / "vst", ["Gain"], windows=32)
    (tmp_path / "vst/Gain.dll").rename(tmp_path / "vst" / sample.instance(0).file_name)
    sample.instance(0).program = 3
    sample.save(tmp_path / "song.adx")
    (song,) = aodix.rescue(tmp_path / "song.adx", tmp_path / "out", plugins=tmp_path / "vst").songs
    upgraded = aodix.load(song.folder / "song (Enhanced).adx")
    assert (
        upgraded.instance(0).stored_as_legacy and upgraded.instance(0).programs == sample.instance(0).programs
    )
    assert "vst" in upgraded.instance(0).path
