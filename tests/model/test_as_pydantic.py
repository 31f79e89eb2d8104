"""What pydantic offers for any model works for ours."""

import json
import re

import jsonschema
import numpy as np
import pydantic
import pytest

import aodix
from aodix import OUTPUT, Program, ProgramsState, Project
from tests.helpers.songs import ROOT, SAMPLE, note, plugin, reload, stereo


def built_in_place():
    """Nothing in it was ever assigned, so pydantic takes it all for unset."""
    project = Project()
    project.events += [note(), aodix.Jump(length=5)]
    project.pattern(3).track(2).muted = True
    project.patterns.append(aodix.Pattern(index=0, name="---"))
    project.instances.extend([plugin(1), plugin(2, state=ProgramsState(programs=[Program(values=[0, 1])]))])
    project.instance(1).raw["name"] = b"Plug 1\0old"
    project.wires.extend(stereo(1, OUTPUT))
    project.view.input_x = 9
    return project


def upgraded():
    project = aodix.load(aodix.load(SAMPLE).to_json().encode())
    project.instance(0).program = 3
    aodix.upgrade(project)
    return project


def damaged():
    return aodix.load(aodix.load(SAMPLE).to_bytes()[:-900])


@pytest.mark.parametrize("make", [lambda: aodix.load(SAMPLE), built_in_place, upgraded, damaged])
@pytest.mark.parametrize("option", ["exclude_unset", "exclude_defaults", "exclude_none", "round_trip"])
def test_any_dump_validates_back(make, option):
    data = make().to_bytes()
    assert Project.model_validate(make().model_dump(**{option: True})).to_bytes() == data
    assert Project.model_validate_json(make().model_dump_json(**{option: True})).to_bytes() == data


def test_what_is_left_out_is_what_pydantic_leaves_out(sample):
    assert Project(name="x").model_dump(exclude_unset=True) == {"name": "x"}
    assert Project(events=[]).model_dump(exclude_unset=True)["events"] == []
    assert note().model_dump(exclude_defaults=True) == {"type": "note", "length": 96, "key": 60}
    assert note().model_dump(exclude_defaults=True, exclude={"type", "key"}) == {"length": 96}
    assert note().model_dump(exclude_unset=True, include={"key"}) == {"key": 60}
    assert sample.model_dump(include={"name"}) == {"name": "First Light"}


def test_the_serialization_schema_describes_a_dump(sample):
    schema = Project.model_json_schema(mode="serialization")
    assert schema == Project.model_json_schema() and "Program" in schema["$defs"]
    jsonschema.validate(json.loads(sample.model_dump_json()), schema)


def test_a_project_in_a_model_of_the_users(sample):
    class Album(pydantic.BaseModel):
        songs: list[Project]

    assert Album.model_validate_json(Album(songs=[aodix.load(SAMPLE)]).model_dump_json()).songs == [sample]
    with pytest.raises(pydantic.ValidationError) as caught:
        Album(songs=[{"events": [{"type": "note", "length": 1, "key": 300}]}])
    assert caught.value.errors()[0]["loc"] == ("songs", 0, "events", 0, "note", "key")


@pytest.mark.parametrize(
    ("whole", "real"), [(np.int64, np.float32), (np.uint8, np.float64), (np.int16, np.float16)]
)
def test_numpy_numbers_count_as_what_they_are(whole, real):
    def edited(whole, real, flag):
        project = Project(
            instances=[plugin(0, unique_id=whole(7))], wires=stereo(whole(0), OUTPUT), tempo=whole(90)
        )
        project.events += [
            note(whole(200), whole(100), whole(72)),
            note().model_copy(update={"key": whole(5)}),
        ]
        project.routing.set_gain(whole(0), OUTPUT, real(0.5), source_pin=whole(0))
        project.routing.connect(whole(0), OUTPUT, db=real(-6), source_pin=whole(1), target_pin=whole(2))
        project.routing.move(whole(0), whole(9))
        project.routing.copy(project, whole(9), whole(4))
        project.instance(whole(9)).state = ProgramsState(programs=[Program(values=[real(0.25), whole(1)])])
        project.pattern(whole(3)).track(whole(2)).solo = flag(True)
        project.resample(whole(96))
        return project.to_json(), aodix.convert(project, to="mid", pattern=whole(0)).data

    assert edited(whole, real, np.bool_) == edited(int, float, bool)
    for wrong in (real(60), np.bool_(True), np.int64(256)):
        with pytest.raises(aodix.InvalidValueError, match="key: must be a whole number"):
            note(key=wrong)


def spoiled(items, **update):
    items[0] = items[0].model_copy(update=update)


@pytest.mark.parametrize(
    ("spoil", "place"),
    [
        (lambda p: spoiled(p.events, key=300), "events[0].key"),
        (lambda p: spoiled(p.events, channel=16), "events[0].channel"),
        (lambda p: spoiled(p.events, time="late"), "events[0].time"),
        (lambda p: p.events.append({"type": "note"}), "events[1]"),
        (lambda p: spoiled(p.wires, target=300), "wires[0].target"),
        (lambda p: spoiled(p.wires, gain="loud"), "wires[0].gain"),
        (lambda p: p.wires.append({"source": 0, "target": 0}), "wires[2]"),
        (lambda p: spoiled(p.instances, x=2**40), "instances[0].x"),
        (lambda p: p.instances[0].controllers.append(255), "instances[0].controllers[2]"),
        (lambda p: p.instances[0].programs[0].values.append(None), "instances[0].state.programs[0].values"),
        (lambda p: spoiled(p.instances[0].programs, name=5), "instances[0].state.programs[0].name"),
        (lambda p: spoiled(p.patterns, zoom=None), "patterns[0].zoom"),
    ],
)
@pytest.mark.parametrize("write", [Project.to_bytes, Project.to_json])
def test_a_value_that_went_past_the_checks_is_refused_when_written(spoil, place, write):
    instance = plugin(0, state=ProgramsState(programs=[Program(values=[0, 1])]))
    project = reload(Project(instances=[instance], events=[note()], wires=stereo(0, OUTPUT)))
    project.pattern(0)
    spoil(project)
    with pytest.raises(aodix.InvalidValueError) as caught:
        write(project)
    assert caught.value.place == place


def test_nothing_private_of_pydantic_is_used():
    sources = [
        path
        for path in (ROOT / "aodix").rglob("*.py")
        if re.search(r"\b__pydantic_|pydantic\._", path.read_text("utf-8"))
    ]
    assert sources == []


@pytest.mark.parametrize("name", ["tempo", "ppqn"])
def test_playing_refuses_a_zero_that_went_past_the_checks(name):
    with pytest.raises(aodix.InvalidValueError, match=name):
        Project(events=[note()]).model_copy(update={name: 0}).to_midi()
