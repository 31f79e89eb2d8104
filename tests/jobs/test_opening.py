"""Opening a file of any kind for a job, and the defaults of that job."""

import gzip
import io
import json
from pathlib import Path

import pytest

import aodix
from aodix import Wire
from aodix.jobs import opening
from aodix.jobs.opening import open_any
from aodix.jobs.options import Options
from tests.helpers.songs import CHIME, MODULE, SAMPLE, note, plugin, read_midi

MIDI = aodix.convert(aodix.Project(events=[note()]), to="mid").data


def test_a_songs_name_is_that_of_its_file():
    assert [open_any(each, Options()).stem for each in (SAMPLE, SAMPLE.read_bytes())] == ["first-light", None]


def test_a_module_becomes_a_project_once_and_as_it_is_written():
    song = open_any(MODULE, Options())
    assert song.project is song.project and song.project == aodix.ahx.load(MODULE).to_project()[0]
    assert open_any(song.model.to_json().encode(), Options()).model == song.model


def test_a_project_that_speaks_of_modules_stays_a_project():
    song = aodix.Project(comment='"format": "ahx"')
    assert open_any(song.to_bytes(), Options()).project.comment == song.comment


def test_a_template_is_a_project_or_its_file_and_only_for_midi():
    template = aodix.Project(instances=[plugin(0)])
    for given in (template, template.to_bytes()):
        assert open_any(MIDI, Options.of({"template": given})).project.instances == template.instances
    with pytest.raises(aodix.FormatError, match="--template applies to MIDI"):
        open_any(SAMPLE, Options.of({"template": template}))


def test_only_a_project_is_read_as_far_as_its_damaged_packing_goes():
    assert open_any(gzip.compress(aodix.Project().to_bytes())[:-8], Options()).report.warnings
    with pytest.raises(aodix.FormatError, match="gzip data is cut short"):
        open_any(gzip.compress(MIDI)[:-8], Options())


def test_audio_stays_in_its_file(monkeypatch):
    monkeypatch.setattr(opening, "read_bytes", None)
    assert open_any(CHIME, Options()).model.sample_rate


def test_muted_tracks_are_left_out_unless_they_are_asked_for():
    song = aodix.Project(events=[note()])
    song.pattern(0).track(0).muted = True
    made = (read_midi(aodix.convert(song, to="mid", **each).data) for each in ({}, {"include_muted": True}))
    assert [any(message.type == "note_on" for message in midi) for midi in made] == [False, True]


def test_facts_are_read_once_for_a_job_on_many_songs():
    facts = aodix.PluginFacts(plugins=[aodix.PluginFact(unique_id=1)])
    stored = io.BytesIO(json.dumps(facts.model_dump(mode="json")).encode())
    assert Options.of({"plugin_facts": stored}).with_facts_read().reading.plugin_facts == facts


def test_a_project_for_aodix_warns_of_what_would_crash_it_and_of_nothing_less():
    wires = [Wire(source=0, target="output", target_pin=32), *[Wire(source=0, target="output")] * 2]
    (warning,) = aodix.convert(
        aodix.Project(version=4203, instances=[plugin(0)], wires=wires), to="adx"
    ).report.warnings
    assert "pin 32" in warning


def test_packing_is_chosen_only_for_a_project(run, sample):
    sample.save("a.mid", compress=True)
    assert Path("a.mid").read_bytes().startswith(b"MThd")


def test_files_beside_an_export_are_replaced_only_when_forced(run, sample):
    aodix.convert(sample, "song.rpp")
    (preset := next(Path("song presets").iterdir())).write_text("mine")
    aodix.convert(sample, "song.rpp")
    assert preset.read_bytes() == b"mine"
    aodix.convert(sample, "song.rpp", force=True)
    assert preset.read_bytes() != b"mine"


def test_sessions_in_a_batch_each_get_a_folder(run):
    aodix.Project(events=[note()]).save("a .adx")
    assert run("aodix", "convert", "a .adx", "--to", "ardour", "-o", "out/", "--no-stand-ins").status == 0
    assert Path("out/a/a.ardour").is_file()
