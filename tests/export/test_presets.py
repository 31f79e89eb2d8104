import struct

import pytest

import aodix
from aodix import Program, ProgramsState, Project
from tests.helpers.songs import corpus, plugin, reload


def bank(count, size=2):
    return ProgramsState(programs=[Program(name=f"Sound {n}", values=[n / 64] * size) for n in range(count)])


def only_preset(instance, version=4201):
    (preset,), report = aodix.export_presets(Project(version=version, instances=[instance]))
    assert struct.unpack_from(">4si", preset.data) == (b"CcnK", len(preset.data) - 8)
    return preset, struct.unpack_from(">4siIii", preset.data, 8), report


def test_a_chunk_is_a_bank():
    preset, head, report = only_preset(plugin(10, "a/b: CON?", program=4))
    assert (preset.file_name, head) == ("0A a_b_ CON_.fxb", (b"FBCh", 1, 0x506C000A, 1, 5))
    assert preset.data[28:] == struct.pack(">128xi", 10) + b"some state"
    assert "select 4 in 0A" in report.warnings[0]


def test_a_legacy_program_is_one_program_and_its_loss_is_told():
    preset, head, report = only_preset(plugin(0, state=bank(1), program=7))
    assert (preset.file_name[-4:], head[0], head[4]) == (".fxp", b"FxCk", 2)
    assert preset.data[28:] == struct.pack(">28s2f", b"Sound 0", 0, 0)
    assert "used program 7, which is lost" in report.warnings[0]
    assert report.left_out == {"lost programs": 1}


def test_extended_programs_are_a_bank():
    preset, head, _ = only_preset(plugin(0, state=bank(3), program=2), 4203)
    assert (head[0], head[4], len(preset.data)) == (b"FxBk", 3, 156 + 3 * 64)
    assert preset.data[-64:] == struct.pack(
        ">4si4siIii28s2f", b"CcnK", 56, b"FxCk", 1, 0x506C0000, 1, 2, b"Sound 2", 1 / 32, 1 / 32
    )


def test_instances_without_vst2_state_are_named():
    instances = [plugin(0, state=aodix.NoState()), plugin(1, state=aodix.ChunkState(data=b"ADXCLAP1..."))]
    presets, report = aodix.export_presets(Project(instances=instances))
    assert presets == []
    assert "00 Plug 0 has no saved state" in report.warnings[0] and "CLAP, not VST2" in report.warnings[1]


@pytest.mark.parametrize(
    ("state", "blank"), [(bank(3), bank(3)), (aodix.ChunkState(data=b"new"), aodix.ChunkState())]
)
def test_a_preset_loads_back(state, blank):
    for program in getattr(blank, "programs", []):
        program.values = [1, 1]
    source = plugin(0, state=state, program=1)
    project = Project(version=4203, instances=[plugin(0, state=blank, program=1)])
    aodix.load_preset(project, 0, only_preset(source, 4203)[0].data)
    assert reload(project).instance(0) == source


def test_a_legacy_instance_takes_the_banks_current_program():
    project = Project(instances=[plugin(0, state=bank(1), program=9)])
    data = bytearray(only_preset(plugin(0, state=bank(3)), 4203)[0].data)
    data[15], data[31] = 2, 2  # version 2 names its current program
    report = aodix.load_preset(project, 0, data)
    assert (project.instance(0).programs[0].name, project.instance(0).program) == ("Sound 2", 0)
    assert "2 of the bank's are left out" in report.warnings[0]


@pytest.mark.parametrize(
    ("source", "damage", "message"),
    [
        (plugin(1, state=bank(1)), bytes, "is for plugin 0x506C0001"),
        (plugin(0), bytes, "holds a chunk"),
        (plugin(0, state=bank(1, 3), parameters=3), bytes, "has 3 parameters"),
        (plugin(0, state=bank(1)), lambda data: data[:-1], "cut short"),
        (plugin(0, state=bank(1)), lambda data: data.replace(b"FxCk", b"Fxxx"), "no kind of VST2 preset"),
    ],
)
def test_a_preset_that_does_not_fit_is_refused(source, damage, message):
    project = Project(instances=[plugin(0, state=bank(1))])
    with pytest.raises(aodix.AodixError, match=message):
        aodix.load_preset(project, 0, damage(only_preset(source)[0].data))
    assert project.instance(0).state == bank(1)


@pytest.mark.parametrize(
    ("name", "shape", "version"),
    [("MDAx.fxb", (64, 24), 4203), ("MDAx_Harp_FxCk.fxp", (1, 16), 4201), ("OXFM.fxb", None, 4201)],
)
def test_real_presets_load_and_come_out_with_their_content(name, shape, version):
    data = corpus(f"daw/{name}").read_bytes()
    values = {"state": bank(*shape), "parameters": shape[1]} if shape else {}
    project = Project(
        version=version, instances=[plugin(0, unique_id=int.from_bytes(data[16:20], "big"), **values)]
    )
    aodix.load_preset(project, 0, data)
    again = only_preset(reload(project).instance(0), version)[0].data
    tail = 4 * shape[1] if shape else 90_688
    assert (len(again), again[8:12], again[-tail:]) == (len(data), data[8:12], data[-tail:])
