import copy
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import aodix
from aodix.adx.events import EventRecords
from tests.helpers.songs import note, plugin, reload


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: note(key=256), "key: must be a whole number from 0 to 255"),
        (lambda: note(channel=16), "from 0 to 15"),
        (lambda: note(time=2**31), "from -2147483648 to 2147483647"),
        (lambda: note(key=True), "whole number"),
        (lambda: aodix.Call(target=1, length=1, transpose=128), "from -128 to 127"),
        (lambda: aodix.TempoChange(bpm=256), "from 0 to 255.996"),
        (lambda: aodix.Wire(source=0, target=256), 'from 0 to 255 or "output"'),
        (lambda: aodix.Wire(source=0, target=1, gain=1.01), "from 0 to 1"),
        (lambda: aodix.Project(tempo=math.nan), "from 1 to 10000"),
        (lambda: aodix.Project(version=4300), "from 4010 to 4299"),
        (lambda: aodix.Project(name="x" * 33), "0 to 32 bytes"),
        (lambda: aodix.Project(name="夜" * 17), "0 to 32 bytes"),
        (lambda: aodix.Project(name="a\0b"), "NUL"),
        (lambda: setattr(aodix.Project(), "ppqn", 0), "ppqn: must be a whole number from 1"),
        (
            lambda: aodix.Project(name="夜" * 11, encoding="utf-8").to_bytes(),
            "name: must be 0 to 32 bytes long, but",
        ),
        (
            lambda: aodix.Project(instances=[plugin(1), plugin(1)]).to_bytes(),
            r"instances\[1\].slot: slot 1 is used",
        ),
        (lambda: aodix.Project(instances=[plugin(1, controllers=[])]).to_bytes(), "each of the 2 parameters"),
    ],
)
def test_what_cannot_be_written_is_refused_with_its_range(make, message):
    with pytest.raises(aodix.InvalidValueError, match=message):
        make()


def test_instances_and_patterns_by_slot_name_or_hex():
    project = aodix.Project(
        instances=[plugin(10, "Lead"), plugin(3, "Bass"), plugin(4, "Bass"), plugin(5, "FA")]
    )
    assert (
        project.instance(10)
        is project.instance("0a")
        is project.instance("lead")
        is project.instance("0A Lead")
    )
    assert project.instance("FA").slot == 5
    with pytest.raises(aodix.NotFoundError, match="03 Bass, 04 Bass"):
        project.instance("Bass")
    with pytest.raises(aodix.NotFoundError, match="slot 07 is empty"):
        project.instance(7)
    project.pattern("1F").name = "Bridge"
    assert (project.pattern("bridge").index, project.pattern("Arrange").index) == (31, 0)


def test_looking_at_a_pattern_or_track_changes_nothing():
    project = aodix.Project()
    project.pattern(7).track(3)
    assert project == aodix.Project()
    assert project.to_json() == aodix.Project().to_json()


def test_numbers_are_rounded_to_what_the_file_holds():
    state = aodix.ProgramsState(programs=[aodix.Program(values=[0.1, math.nan])])
    project = aodix.Project(
        events=[aodix.TempoChange(bpm=133.3)],
        instances=[plugin(0, state=state)],
        wires=[aodix.Wire(source=0, target="output", gain=0.8), aodix.Wire(source=0, target=0, gain=1 / 3)],
    )
    assert (project.wires[0].gain, project.events[0].bpm) == (0.8, 133.30078125)
    assert reload(project) == project == copy.deepcopy(project) == pickle.loads(pickle.dumps(project))


def test_every_public_name_resolves():
    assert all(getattr(aodix, name) is not None for name in aodix.__all__)
    assert set(aodix.__all__) == {*aodix._HOMES, "ahx", "cri", "structs"}


def test_threads_that_read_the_events_at_once_get_the_same_list(sample, monkeypatch):
    make_models, arrived = EventRecords.make_models, threading.Barrier(2)

    def slowly(records):
        with suppress(threading.BrokenBarrierError):  # only an unguarded second thread gets here too
            arrived.wait(0.2)
        return make_models(records)

    monkeypatch.setattr(EventRecords, "make_models", slowly)
    with ThreadPoolExecutor(4) as pool:
        lists = list(pool.map(lambda _: sample.events, range(4)))
    assert all(each is sample.events for each in lists)
