"""Any sequence of accepted edits saves, loads back equal and has no errors; a refused one changes nothing."""

from hypothesis import given, settings
from hypothesis import strategies as st

import aodix
from aodix import OUTPUT, Project
from tests.helpers.songs import note, plugin, reload, stereo


def studio(version):
    bank = [aodix.Program(name=f"Sound {n}", values=[0.5, 1]) for n in range(3 if version == 4203 else 1)]
    instances = [
        plugin(0),
        plugin(1, state=aodix.ProgramsState(programs=bank)),
        plugin(2, outputs=1),
        plugin(3, outputs=6),
        plugin(4, outputs=0),
        plugin(5, state=aodix.NoState()),
    ]
    wires = stereo(0, 1) + stereo(1, 3, 0.7) + stereo(3, OUTPUT, 0.9) + stereo(5, 1) + stereo(5, OUTPUT)
    return reload(
        Project(version=version, instances=instances, wires=wires, events=[note(instance=n) for n in (0, 5)])
    )


DONORS = [studio(4201), studio(4203)]
slots = st.sampled_from([0, 1, 2, 3, 4, 5, 6, 255])
ends = slots | st.sampled_from(["input", "output"])
pins = st.none() | st.integers(0, 3)
kinds = st.sampled_from(["audio", "audio", "midi"])
gains = st.floats(0, 1)


def edit(name, *arguments, **options):
    return st.tuples(st.just(name), st.tuples(*arguments), st.fixed_dictionaries(options))


edits = st.one_of(
    edit("connect", ends, ends, gains, kind=kinds),
    edit("connect", ends, ends, source_pin=pins, target_pin=pins, pair=st.booleans()),
    edit("disconnect", ends, ends, kind=kinds, source_pin=pins),
    edit("set_gain", ends, ends, db=st.floats(-90, 0)),
    edit("insert", ends, ends, slots, kind=kinds),
    edit("insert_before", ends, slots),
    edit("insert_after", ends, slots),
    edit("redirect", slots, slots),
    edit("replace", slots, st.sampled_from(DONORS), slots),
    edit("rename", slots, st.text(max_size=20)),
    edit("mute", slots, st.booleans()),
    edit("bypass", slots, st.booleans()),
    edit("move", slots, slots),
    edit("copy", st.sampled_from(DONORS), slots, st.none() | slots),
    edit("remove", slots, bridge=st.booleans(), drop_events=st.booleans()),
    edit("relocate", st.just("C:\\VST"), st.sampled_from(["D:\\Música", "\\\\studio\\plugins"])),
)


@settings(max_examples=150)
@given(st.sampled_from([4201, 4203]), st.lists(edits, min_size=8, max_size=30))
def test_edit_sequences(version, sequence):
    project = studio(version)
    for name, arguments, options in sequence:
        before = project.to_json()
        try:
            getattr(project.routing, name)(*arguments, **options)
        except aodix.AodixError:
            assert project.to_json() == before
    loaded = reload(project)
    assert loaded == project
    assert loaded.version == version
    assert [finding for finding in aodix.check(loaded) if finding.severity == "error"] == []
