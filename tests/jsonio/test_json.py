import gzip
import json

import jsonschema
import pytest

import aodix
from scripts.schemas import schema_files
from tests.helpers.songs import CHIME, CORPUS_SONGS, MODULE, ROOT, corpus_song, plugin

MINIMAL = (
    '{"events": [{"type": "note", "length": 96, "key": 60}], "instances": [{"slot": 0, "name": "Niño"}]}'
)


def validate(text, name):
    schema = json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text("utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    jsonschema.Draft202012Validator(schema).validate(json.loads(text))


def test_an_untouched_project_is_small_and_events_take_a_line_each(sample):
    assert len(aodix.Project().to_json()) < 2000
    lines = [line.strip().rstrip(",") for line in sample.to_json().splitlines()]
    assert len([json.loads(line) for line in lines if line.startswith('{"type"')]) == len(sample.events)
    assert len([json.loads(line) for line in lines if line.startswith('{"kind"')]) == len(sample.wires)


def test_hand_edits_take_effect_over_left_overs():
    original = aodix.Project(instances=[plugin(0, "Bajo", raw={"name": b"Bajo\0th"})])
    document = json.loads(original.to_json())
    document["instances"][0]["name"] = "Sub"
    document["events"].append({"type": "note", "time": 5.0, "length": 9, "key": 40})
    document["wires"].append({"source": 0, "target": "output", "gain": 0.5})
    edited = aodix.load(aodix.load(json.dumps(document).encode()).to_bytes())
    assert (edited.instance(0).name, edited.events[0].time, edited.wires[0].gain) == ("Sub", 5, 0.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_minimal_document_as_windows_saves_it(encoding):
    project = aodix.load(("\r\n" + MINIMAL.replace(", ", ",\r\n")).encode(encoding))
    assert (project.tempo, project.events[0].velocity, project.instance(0).name) == (120, 100, "Niño")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"tempoo": 1}', "tempoo: unknown key"),
        ('{"events": [{"type": "note", "length": 1, "keyy": 1}]}', "events[0].keyy: unknown key"),
        ('{"events": [{"type": "note", "length": 1}]}', "events[0].key: this key is required"),
        (
            '{"events": [{"type": "note", "length": 1, "key": 300}]}',
            "events[0].key: must be a whole number from 0 to 255",
        ),
        ('{"events": [{"type": "nota"}]}', "events[0].type: must be one of"),
        (
            '{"instances": [{"slot": 0, "state": {"kind": "chunk", "data": "*"}}]}',
            "instances[0].state.data: must be",
        ),
        ('{"instances": [{"slot": 0, "controllers": [null, 255]}]}', "instances[0].controllers[1]: must be"),
        ('{"instances": [{"slot": 0, "raw": {"nam": ""}}]}', "instances[0].raw.nam"),
        ('{"wires": [{"source": 3, "target": 1}]}', "wires[0].source: slot 3 holds no instance"),
        ('{"wires": [{"source": "input", "source_pin": 32, "target": 1}]}', "wires[0].source_pin"),
        ('{"wires": [{"source": 0, "target": 1, "gain": 2}]}', "wires[0].gain: must be a number from 0 to 1"),
        ('{"name": "a",\n "name": "b"}', "'name' appears twice"),
        ('{"name": "a",\n}', "not valid JSON: remove the comma"),
        ('{"name": "a",\n tempo: 1}', "line 2, column 2: not valid JSON"),
        ('{"name": "C:\\VST"}', "backslash"),
        ('{"schema_version": 2}', "newer release"),
        ('{"format": "ahx"}', "holds an AHX module"),
        ("// mine\n{}", "cannot have comments"),
        ("[]", "must be an object"),
        ('{"a": ' + "[" * 100_000, "--max-json-depth"),
        ('{"ppqn": ' + "9" * 5000 + "}", "too long"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_are_refused_with_their_place(text, message):
    with pytest.raises(aodix.AodixError) as caught:
        aodix.load(text.encode())
    assert message in str(caught.value)


def test_a_file_saved_in_a_code_page():
    project = aodix.load(MINIMAL.encode("cp1252"))
    assert (project.instance(0).name, "read as cp1252" in project.warnings[0]) == ("Niño", True)
    assert (
        aodix.load(MINIMAL.replace("Niño", "Бас").encode("cp1251"), encoding="cp1251").instance(0).name
        == "Бас"
    )
    with pytest.raises(aodix.FormatError, match="line 1: the text is not valid UTF-8"):
        aodix.load(MINIMAL.encode().replace(b"Ni", b"N\xef"))


def test_fixed_words_in_any_case():
    wires = '{"wires": [{"kind": "Audio", "source": "INPUT", "target": "Output "}]}'
    assert aodix.load(wires.encode()).wires == [aodix.Wire(source="input", target="output")]
    assert aodix.load(MINIMAL.replace("note", "Note").encode()) == aodix.load(MINIMAL.encode())


def test_documents_of_schema_version_1_still_open_whole():
    """The files in `stored` stand for what users have kept. They never change."""
    stored = ROOT / "tests" / "stored"
    for name in ("legacy", "extended", "damaged"):
        expected = gzip.decompress((stored / f"{name}-1.adxl").read_bytes())
        assert aodix.load(stored / f"{name}-1.json").to_bytes() == expected
    assert aodix.ahx.load(stored / "module-1.json").to_bytes() == (stored / "module-1.ahx").read_bytes()
    assert (
        aodix.load(stored / "legacy-1.adxl", plugin_facts=stored / "facts-1.json").instance(0).layout
        == "stored"
    )


def test_the_size_limit():
    with pytest.raises(aodix.LimitError, match="--max-json-mib"):
        aodix.load(b"{" + b" " * 2**20 + b"}", limits=aodix.Limits(json_mib=1))


def test_names_cannot_act_on_a_terminal():
    name = "a\x1b[2J\x7f\u202eb"
    text = aodix.Project(name=name).to_json()
    assert text.isascii() and "\x1b" not in text and "\x7f" not in text
    assert json.loads(text)["name"] == name


def test_the_schemas_are_current():
    stored = {path.name: path.read_text("utf-8") for path in (ROOT / "schemas").glob("*.json")}
    assert stored == schema_files(), "run: python -m scripts.schemas schemas"


def test_our_documents_meet_their_schemas(sample):
    validate(sample.to_json(), "project")
    validate(MINIMAL, "project")
    validate(aodix.ahx.load(MODULE).to_json(), "ahx")
    validate(aodix.cri.load(CHIME).to_json(), "cri-adx")
    validate('{"plugins": [{"unique_id": "Syn1", "outputs": 2}]}', "plugin-facts")
    for mistake in (MINIMAL.replace("60", "300"), MINIMAL.replace("key", "kee")):
        with pytest.raises(jsonschema.ValidationError):
            validate(mistake, "project")


@pytest.mark.parametrize("name", CORPUS_SONGS[:3])
def test_corpus_dumps_meet_the_schema(name):
    validate(corpus_song(name).to_json(), "project")


@pytest.mark.parametrize("key", ["outputs", "parameters", "state"])
def test_a_shape_from_defaults_is_warned_of(key):
    instance = {"slot": 0, "path": "C:\\a.dll", "outputs": 2, "parameters": 0, "state": {"kind": "none"}}
    assert aodix.load(json.dumps({"instances": [instance]}).encode()).warnings == []
    del instance[key]
    (warning,) = aodix.load(json.dumps({"instances": [instance]}).encode()).warnings
    assert f"does not give its {key}, so" in warning
    built = aodix.Project(instances=[aodix.Instance(**instance)])
    assert aodix.convert(built, to="adx").report.warnings == [warning]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_markdown_fence_is_named(encoding):
    with pytest.raises(aodix.FormatError, match="Markdown code fence"):
        aodix.load('\n```json\r\n{"name": "a"}\r\n```'.encode(encoding))
