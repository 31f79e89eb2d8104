"""DawDreamer, which is built on JUCE, loads our banks into real plugins."""

import importlib.util
import json
import subprocess
import sys

import pytest

import aodix
from tests.helpers.songs import corpus_song, need, plugin, real_plugin

# A plugin that crashes must not take the tests with it.
HOST = """
import dawdreamer, json, sys
engine = dawdreamer.RenderEngine(44100, 512)
plugin = engine.make_plugin_processor("plugin", sys.argv[1])
def values(): return [plugin.get_parameter(n) for n in range(plugin.get_plugin_parameter_size())]
before = values()
assert plugin.load_preset(sys.argv[2])
print("values", json.dumps([before, values()]))
"""


def loaded(file_name, instance, folder):
    need(importlib.util.find_spec("dawdreamer"), "the dawdreamer package")
    (preset,), _ = aodix.export_presets(aodix.Project(version=4203, instances=[instance]))
    assert preset.file_name.endswith(".fxb")
    (folder / "bank.fxb").write_bytes(preset.data)
    command = [sys.executable, "-c", HOST, real_plugin(file_name), folder / "bank.fxb"]
    said = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "values" in said.stdout, said.stderr
    return json.loads(said.stdout.partition("values")[2].splitlines()[0])


def test_a_bank_of_programs_arrives_in_mverb(tmp_path):
    values = [n / 10 for n in range(1, 10)]
    state = aodix.ProgramsState(programs=[aodix.Program(name="Ours", values=values)])
    instance = plugin(0, unique_id="MVrb", parameters=9, state=state, program_count=1)
    before, after = loaded("MVerb-vst.so", instance, tmp_path)
    assert after[:9] == pytest.approx(values, abs=1e-4) != before[:9]


def test_a_chunk_arrives_in_amsynth(tmp_path):
    instance = corpus_song("song-harp-4203").instance("amsynth")
    saved, found = instance.state.data, []
    for level in (b"0.25", b"0.75"):
        instance.state = aodix.ChunkState(data=saved.replace(b"amp_sustain 1", b"amp_sustain " + level))
        found.append(loaded("amsynth_vst.so", instance, tmp_path)[1][2])
    assert found == pytest.approx([0.25, 0.75], abs=1e-4)
