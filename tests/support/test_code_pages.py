import json
import sys
from pathlib import Path

import pytest

import aodix
from aodix import Project
from tests.helpers.songs import MODULE, plugin, reload


def test_utf_8_is_never_written_unasked(run, sample):
    with pytest.raises(aodix.InvalidValueError, match="--encoding cp932"):
        Project(name="夜").to_bytes()
    sample.save("song.adx")
    command = [
        "aodix",
        "instance",
        "relocate",
        "song.adx",
        "--prefix",
        "C:\\VST",
        "D:\\Плагины",
        "-o",
        "new.adx",
    ]
    assert "--encoding cp1251" in run(*command).err
    assert run(*command, "--encoding", "cp1251").status == 0
    assert "D:\\Плагины".encode("cp1251") in aodix.load("new.adx").to_bytes()


def test_hand_written_json_opens_but_needs_a_code_page_to_be_built():
    project = aodix.load('{"name": "Песня"}'.encode())
    assert project.to_midi().tracks[0].name == "Песня"
    with pytest.raises(aodix.InvalidValueError, match="--encoding cp1251"):
        project.to_bytes()


def test_a_dump_of_release_1_0_with_utf_8_names_builds_as_it_did():
    document = json.loads(Project(instances=[plugin(0)]).to_json())
    document["instances"][0] |= {"name": "Ã±", "path": "D:\\Плагины\\a.dll"}
    project = aodix.load(json.dumps(document).encode())
    assert "kept in UTF-8" in project.warnings[0]
    assert reload(project) == project
    assert [finding.code for finding in aodix.check(reload(project))] == ["utf8-path"]


def test_windows_uses_its_own_code_page(monkeypatch):
    western = Project(name="Niño €")
    data, dump = western.to_bytes(), western.to_json().encode()
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    project = aodix.load(data)
    project.comment = "Песня"
    assert (
        "Песня".encode("cp1251") in project.to_bytes()
        and "Бас".encode("cp1251") in Project(name="Бас").to_bytes()
    )
    assert aodix.load(dump).to_bytes() == data


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp1251") for name in ("Бас", "Пианино", "ПЕСНЯ 2")),
        *((name, "cp932") for name in ("ピアノ", "夜明け", "新曲")),
        ("我的歌曲", "gbk"),
        ("베이스", "cp949"),
        ("Τραγούδι", "cp1253"),
        ("Ścieżka", "cp1250"),
    ],
)
def test_another_code_page_is_suggested(name, encoding):
    data = Project(instances=[plugin(0, name)], encoding=encoding).to_bytes()
    assert f"try --encoding {encoding}," in aodix.load(data).warnings[0]
    assert aodix.load(data, encoding=encoding).warnings == []


WESTERN = [
    *(
        "Niño",
        "Canción",
        "Coração",
        "Größe",
        "ÅÄÖ åäö",
        "æøå",
        "déjà vu",
        "Þú ert",
        "L’été",
        "¿Qué?",
        "¡Olé!",
    ),
    *("«««Intro»»»", "© 2005", "½ beat", "µTonic", "Hyvää yötä", "¤°º bass º°¤", "áéíóú", "Cœur", "1ª parte"),
]


@pytest.mark.parametrize("names", [*([name] for name in WESTERN), WESTERN], ids=lambda names: str(len(names)))
def test_western_accents_raise_no_alarm(names):
    assert reload(Project(instances=[plugin(*each) for each in enumerate(names)])).warnings == []


def test_a_name_that_is_too_long_in_utf_8_is_blamed_on_the_name():
    with pytest.raises(aodix.InvalidValueError, match=r"^name: .*--encoding cp1251"):
        aodix.load(json.dumps({"name": "Очень длинное имя песни"}).encode())


def test_a_modules_title_in_another_code_page_is_hinted_at_and_read(run):
    module = aodix.ahx.load(MODULE)
    module.title = "Весенняя песня".encode("cp1251").decode("latin-1")
    module.save("a.ahx")
    assert "--encoding cp1251" in run("aodix2midi", "a.ahx", "-o", "a.mid").err
    for suffix in ("mid", "ahx"):
        assert (
            "--encoding"
            not in run("aodix", "convert", "a.ahx", "-o", f"b.{suffix}", "--encoding", "cp1251").err
        )
    assert (
        "Весенняя песня".encode() in Path("b.mid").read_bytes()
        and Path("b.ahx").read_bytes() == module.to_bytes()
    )
    assert (
        aodix.load(aodix.convert("a.ahx", to="adx", encoding="cp1251").data, encoding="cp1251").name[:3]
        == "Вес"
    )
