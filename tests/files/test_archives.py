"""Reading and writing zip archives, and what a search in one may cost."""

import io
import os
import zipfile
from pathlib import Path

import pytest

import aodix
from aodix.files.archive_search import ArchiveSearch, as_folder, only_member
from aodix.files.archives import list_members, pack_zip
from aodix.files.inputs import Input, Search
from aodix.files.streams import Window
from tests.helpers.songs import zipped


def window(data):
    return Window.of(io.BytesIO(data))


def members(data, encoding=None):
    return list_members(window(data), encoding)[0]


def searched(data, mib=512):
    """The songs in an archive, and what could not be searched."""
    said = []
    search = ArchiveSearch(
        Search((".adx",)), aodix.Limits(unpacked_mib=mib), None, lambda *why: said.append(why)
    )
    return search.inputs_in(Input(Path("a.zip"), Path("a"), data=data)), said


def test_packed_files_are_readable_by_all_and_only_bytes_are_compressed(tmp_path):
    (tmp_path / "a.wav").write_bytes(b"audio")
    archive = zipfile.ZipFile(io.BytesIO(pack_zip({"a.xml": b"text", "b.wav": tmp_path / "a.wav"})))
    assert [(archive.read(each), each.compress_type) for each in archive.infolist()] == [
        (b"text", 8),
        (b"audio", 0),
    ]
    assert {(each.create_system, each.external_attr >> 16) for each in archive.infolist()} == {(3, 0o644)}


def test_a_member_is_read_past_its_extra_fields_also_once_it_is_cut_out():
    entry = zipfile.ZipInfo("b.adx")
    entry.extra = b"UT\1\0\0"
    data = zipped({"a.adx": b"first", entry: b"second"})
    alone, own = members(data)[1].cut_out(window(data))
    assert alone.read(window(own)) == b"second" and b"a.adx" not in own


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"size": 4}, "checksum"), ({"size": 6}, "checksum"), ({"header_offset": 1}, "not where its list says")],
    ids=str,
)
def test_a_member_that_is_not_as_listed_is_damaged(change, cause):
    data = zipped({"a.adx": b"first"})
    with pytest.raises(aodix.FormatError, match=cause):
        members(data)[0]._replace(**change).read(window(data))


def test_a_member_that_is_longer_than_listed_is_not_cut_to_fit():
    longer, listed = zipped({"a": b"first and more"}), members(zipped({"a": b"first"}))[0]
    with pytest.raises(aodix.FormatError, match="checksum"):
        listed._replace(packed_size=members(longer)[0].packed_size).read(window(longer))


def test_other_flags_are_neither_a_password_nor_a_code_page():
    data = bytearray(zipped({"#.adx": b""}).replace(b"#", b"\x82"))
    data[data.index(b"PK\1\2") + 8] = 0x2  # packed as tightly as possible
    assert [(each.place.name, each.obstacle) for each in members(data, "cp866")] == [("В.adx", None)]


def test_a_members_name_is_cut_to_what_any_disk_holds():
    names = ["/".join("abcdefghijklm"), "x" * 300 + "y.1.adx.gz"]
    assert [each.place for each in members(zipped(dict.fromkeys(names, b"")))] == [
        Path(*"bcdefghijklm"),
        Path("x" * 192 + "1.adx.gz"),
    ]


@pytest.mark.parametrize(
    ("name", "folder"), [("a.b.zip", "a.b"), ("a", "a unpacked"), (" .zip", " .zip unpacked")]
)
def test_an_archive_stands_for_the_folder_of_its_name(name, folder):
    unpacked = as_folder(Input(Path("in", name), Path(name)))
    assert (unpacked.relative, unpacked.home) == (Path(folder), Path("in", folder))


def test_a_song_keeps_only_its_own_bytes_of_an_archive_in_memory():
    (found,), _ = searched(zipped({"a.adx": b"song", "film.avi": os.urandom(9000)}))
    assert len(found.data) < 100 and found.source().read() == b"song"


def test_a_song_that_cannot_be_unpacked_has_a_problem_and_the_others_go_on(monkeypatch):
    monkeypatch.setattr("aodix.files.seven_zip.find_program", lambda: None)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_BZIP2) as archive:
        for name in ("a.adx", "b.txt", "c.zip"):
            archive.writestr(name, b"odd")
        archive.writestr("d.adx", b"song", zipfile.ZIP_STORED)
    (odd, plain), said = searched(packed.getvalue())
    assert "unusual method" in odd.problem.cause and plain.problem is None
    assert said == [(Path("a.zip"), odd.problem.cause)]


@pytest.mark.parametrize(
    "archive",
    [
        lambda more: zipped({f"{n}.adx": b"" for n in range(16 + more)}),
        lambda more: zipped({"a.adx": bytes((1 << 20) + more)}),
        lambda more: zipped({"in.zip": zipped({f"{n}": b"" for n in range(240 + more)})}, zipfile.ZIP_STORED),
        lambda more: zipped(
            {"in.zip": zipped({"a": bytes(900_000 + 90_000 * more)}, zipfile.ZIP_STORED), "a.adx": b""}
        ),
    ],
    ids=["64 KiB for a song", "its size", "4 KiB for a name within", "what an inner archive unpacks to"],
)
def test_what_counts_towards_a_limit_of_one_mib(archive):
    assert searched(archive(0), mib=1)[1] == []
    try:
        ((_, cause),) = searched(archive(1), mib=1)[1]
    except aodix.LimitError as error:
        cause = error.cause
    assert "--max-unpacked-mib" in cause


def test_a_song_is_alone_beside_its_backups_but_not_beside_another():
    song = aodix.Project().to_bytes()[:99]
    assert only_member(zipped({"a.bak": song, "b.adx": b"named"}), aodix.Limits()) == b"named"
    assert only_member(zipped({"a.bak": song, "b.mid": b"midi"}), aodix.Limits()) == song
    assert only_member(zipped({"a.txt": b"", "b.mid": b"midi"}), aodix.Limits()) == b"midi"
    with pytest.raises(aodix.FileError, match="holds 2 songs"):
        only_member(zipped({"a.adx": b"", "b.adx": b""}), aodix.Limits())
