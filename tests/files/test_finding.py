"""Finding songs on a messy drive."""

import gzip
import os
import struct
import zipfile
import zlib
from pathlib import Path

import pytest

import aodix
from aodix.files.finding import find_inputs, is_archive
from aodix.files.formats import SONG_SUFFIXES, FileFormat
from aodix.files.inputs import Search
from aodix.files.sources import read_bytes
from tests.helpers.songs import MODULE, SAMPLE, posix_only, put, tree, zipped

SONG = aodix.Project().to_bytes()
BY_NAME, BY_CONTENT = Search(SONG_SUFFIXES), Search((".adx",), (FileFormat.AODIX,))


def find(place, search=BY_CONTENT, encoding=None, **limits):
    """What is found, by its place in the mirrored tree, and the warnings."""
    said = []
    found = find_inputs(
        [place], search, aodix.Limits(**limits), lambda *text: said.append(": ".join(text)), encoding
    )
    return {each.relative.as_posix(): each for each in found}, said


def with_password(archive):
    flags = archive.rindex(b"PK\1\2") + 8
    return archive[:flags] + b"\1" + archive[flags + 1 :]


def test_projects_are_found_under_any_name_and_in_any_packing(tmp_path):
    inner = zipped({"b.bak": SONG, "readme.txt": b"4XDA is how they start"})
    files = {
        "FILE0001.CHK": SONG,
        "old.1": gzip.compress(SONG),
        "empty.adx": b"",
        "notes.gz": gzip.compress(b"x"),
    }
    put(
        tmp_path,
        files
        | {"FILE0002.CHK": zipped({"a.adx": SONG, "sub/older.zip": inner}), "._a.adx": b"", "x": b"ADX4"},
    )
    found, said = find(tmp_path)
    assert list(found) == ["FILE0001.CHK", "FILE0002/a.adx", "FILE0002/sub/older/b.bak", "empty.adx", "old.1"]
    assert not said and read_bytes(found["FILE0002/sub/older/b.bak"].source(), aodix.Limits()) == SONG
    assert found["FILE0002/sub/older/b.bak"].path == tmp_path / "FILE0002.CHK/sub/older.zip/b.bak"


def test_other_commands_go_by_name_also_in_zips_and_on_the_amiga(run):
    module = MODULE.read_bytes()
    put("in", {"AHX.one": module, "a.bak": SONG, "z.ZIP": zipped({"in.zip": zipped({"thx.two": module})})})
    assert list(find("in", BY_NAME)[0]) == ["AHX.one", "z/in/thx.two"]
    assert (
        run("aodix2midi", "in").status == 0
        and Path("in/one.mid").exists()
        and Path("in/z/in/two.mid").exists()
    )


def test_only_our_own_drafts_and_the_notes_of_macos_are_passed_over(tmp_path):
    wanted = ["._b.adx", "._old/a.adx", ".aodix-backup01/a.adx"]
    files = dict.fromkeys([*wanted, ".aodix-0123456789ab.part"], SONG) | {"._a.adx": b"\0\5\x16\7"}
    put(tmp_path / "folder", files)
    put(tmp_path, {"a.zip": zipped({name: files[name] for name in [*wanted, "._a.adx"]})})
    for search in (BY_NAME, BY_CONTENT):
        assert list(find(tmp_path / "folder", search)[0]) == wanted
        assert len(find(tmp_path / "a.zip", search)[0]) == len(wanted)


def test_only_the_first_bytes_of_other_files_are_read(tmp_path, monkeypatch):
    put(tmp_path, {"film.avi": bytes(5 << 20), "a.adx": SONG})
    sizes, read = [], os.read
    monkeypatch.setattr(os, "read", lambda descriptor, size: sizes.append(size) or read(descriptor, size))
    find(tmp_path)
    assert sizes == [1024, 1024]


@posix_only
def test_links_are_followed_once_and_real_names_win(tmp_path):
    put(tmp_path, {"in/real/a.adx": SONG, "away/b.adx": SONG})
    links = {
        "in/alias": "in/real",
        "in/link": "away",
        "away/back": "in",
        "in/self": "in/self",
        "in/gone.adx": "no",
    }
    for name, target in links.items():
        (tmp_path / name).symlink_to(tmp_path / target)
    os.mkfifo(tmp_path / "in/pipe")
    found, said = find(tmp_path / "in")
    assert list(found) == ["real/a.adx", "link/b.adx"] and "gone.adx: could not be searched" in said[0]


def test_what_cannot_be_searched_is_named_and_the_rest_goes_on(tmp_path, monkeypatch):
    closed = {"a.7z": b"7z\xbc\xaf", "FILE3.CHK": b"Rar!\x1a", "cut.zip": zipped({"a.txt": SONG})[:-999]}
    closed |= {"locked.zip": with_password(zipped({"a.adx": SONG})), "blank.zip": bytes(9)}
    closed |= {
        "hidden.zip": with_password(zipped({"a.bak": SONG})),
        "outer.zip": zipped({"in.rar": b"Rar!\x1a"}),
    }
    put(tmp_path, closed | {"private/b.adx": SONG, "z.adx": SONG})
    scandir = os.scandir

    def refuse(path):  # as root, permissions alone would not
        if str(path).endswith("private"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refuse)
    found, said = find(tmp_path)
    assert list(found) == ["z.adx"] and len(said) == len(closed) + 1
    assert all(any(name in line for line in said) for name in [*closed, "private"])
    assert sum("it has a password" in line for line in said) == 2


def test_a_password_in_a_zip_that_the_user_named_is_an_error(run):
    put(".", {"locked.zip": with_password(zipped({"a.adx": SONG}))})
    ran = run("aodix2midi", "locked.zip")
    assert ran.status == 1 and "it has a password" in ran.err


@pytest.mark.parametrize(
    ("field_for", "encoding", "name"),
    [
        (None, None, "é".encode("cp437").decode("cp437")),
        (None, "cp866", "В"),
        (b"\x82.adx", "cp866", "夜"),
        (b"old", None, "é"),
    ],
)
def test_a_members_name_follows_its_unicode_field_or_the_encoding(tmp_path, field_for, encoding, name):
    member = zipfile.ZipInfo("#.adx")
    if field_for:
        body = struct.pack("<BI", 1, zlib.crc32(field_for)) + "夜.adx".encode()
        member.extra = struct.pack("<2H", 0x5455, 1) + b"\0" + struct.pack("<2H", 0x7075, len(body)) + body
    put(tmp_path, {"a.zip": zipped({member: SONG}).replace(b"#.adx", b"\x82.adx")})
    assert list(find(tmp_path / "a.zip", encoding=encoding)[0]) == [f"{name}.adx"]


def test_ordinary_projects_are_no_bomb_but_other_zeros_are(tmp_path):
    for name, data in (("songs.zip", SONG), ("zeros.zip", bytes(len(SONG)))):
        put(tmp_path, {name: zipped({f"{number}.adx": data for number in range(10)})})
    assert len(find(tmp_path / "songs.zip", unpacked_mib=8)[0]) == 10
    (bomb,) = find(tmp_path / "zeros.zip", unpacked_mib=8)[0].values()
    assert "--max-unpacked-mib" in str(bomb.problem)


@pytest.mark.parametrize(
    ("width", "depth", "cause"), [(8, 6, "--max-unpacked-mib"), (1, 10, "deep within each other")]
)
def test_a_nested_bomb_is_refused_and_the_rest_goes_on(tmp_path, width, depth, cause):
    bomb = zipped({"a.txt": b""})
    for _ in range(depth):
        bomb = zipped({f"{number}.zip": bomb for number in range(width)})
    put(tmp_path, {"bomb.zip": bomb, "a.adx": SONG})
    found, said = find(tmp_path, unpacked_mib=8)
    assert list(found) == ["a.adx"] and cause in said[0]


def test_members_that_share_their_bytes_are_refused(tmp_path):
    plain = zipped({"a.adx": SONG})
    entry = plain[plain.index(b"PK\1\2") : plain.index(b"PK\5\6")]
    body = plain[: plain.index(b"PK\1\2")]
    end = struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, 9, 9, 9 * len(entry), len(body), 0)
    put(tmp_path, {"a.zip": body + entry * 9 + end})
    assert "more room than it has" in str(find(tmp_path / "a.zip")[0]["a.zip"].problem)


def test_a_folder_with_only_a_closed_archive_says_so(tmp_path):
    put(tmp_path, {"songs.7z": b""})
    with pytest.raises(aodix.FileError, match=r"songs\.7z could not be searched"):
        find(tmp_path)


def test_wildcards_match_the_suffix_in_any_case_and_brackets_are_literal(run):
    put(".", dict.fromkeys(["a [mix].ADXL", "b [mix].adxl", "am.adxl", "c1.adxl"], SAMPLE.read_bytes()))
    assert run("aodix2midi", "* [mix].adxl", "c?.adxl", "-o", "out").status == 0
    assert tree("out") == ["a [mix].mid", "b [mix].mid", "c1.mid"]
    assert run("aodix2midi", "none*.adx").status == 1


def test_a_song_that_cannot_be_read_does_not_end_the_search(tmp_path):
    put(tmp_path, {"a.adx": bytes(2 << 20), "b.ahx": MODULE.read_bytes()})
    done = aodix.rescue(
        [tmp_path / "a.adx", tmp_path / "b.ahx"], tmp_path / "out", limits=aodix.Limits(unpacked_mib=1)
    )
    assert [bool(song.page) for song in done.songs] == [False, True] and "limit" in done.songs[0].problems[0]


def test_zips_are_searched_eight_deep(tmp_path):
    def nested(depth):
        return zipped({"in.zip": nested(depth - 1)} if depth else {"a.adxl": SAMPLE.read_bytes()})

    put(tmp_path / "drive", {"deep.zip": nested(8), "deeper.zip": nested(9)})
    done = aodix.rescue(tmp_path / "drive", tmp_path / "out")
    assert ["deep.zip" in str(song.source) and not song.copies for song in done.songs] == [True]
    assert ["deeper.zip" in each for each in done.unsearched] == [True]


def test_several_folders_each_get_their_name_and_a_file_is_found_once(run):
    put(".", {"a/one.adx": b"", "b/one.adx": b"", "b/deep/er/two.adx": b""})

    def places(*named):
        return [each.relative.as_posix() for each in find_inputs(named, BY_NAME, aodix.Limits(), pytest.fail)]

    assert places("a", "a/one.adx") == ["a/one.adx"] and places("a") == ["one.adx"]
    assert places("b/**/t*.adx") == ["two.adx"]


@posix_only
def test_a_name_with_a_wildcard_in_it_means_itself(run):
    put(".", {"why?.adx": b"", "whys.adx": b""})
    assert list(find("why?.adx")[0]) == ["why?.adx"]


def test_other_inputs_are_looked_for_only_where_there_are_no_songs(tmp_path):
    put(tmp_path, {"songs/a.adx": b"", "songs/a.mid": b"", "midi/b.mid": b""})
    search = Search(SONG_SUFFIXES, fallback=(".mid",))
    assert [list(find(tmp_path / name, search)[0]) for name in ("songs", "midi")] == [["a.adx"], ["b.mid"]]


def test_an_unreadable_file_is_an_input_by_its_name_and_a_warning_otherwise(tmp_path, monkeypatch):
    def refuse(real):
        def call(path, *more):
            if "locked" in os.path.basename(path):  # noqa: PTH119
                raise PermissionError(13, "Permission denied")
            return real(path, *more)

        return call

    put(tmp_path, dict.fromkeys(["locked.adx", "locked.bak", "a locked folder/a.adx", "open/b.adx"], b""))
    for name in ("open", "scandir"):
        monkeypatch.setattr(os, name, refuse(getattr(os, name)))
    found, said = find(tmp_path)
    assert list(found) == ["locked.adx", "open/b.adx"] and not is_archive(tmp_path / "locked.bak")
    assert said == [
        f"{tmp_path / name}: could not be searched: Permission denied"
        for name in ("locked.bak", "a locked folder")
    ]


@posix_only
def test_only_a_dead_link_that_is_named_like_a_song_is_worth_a_warning(tmp_path):
    put(tmp_path, {"a.adx": b""})
    (tmp_path / "dead").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe.adx")
    assert find(tmp_path)[1] == []


def test_a_file_that_cannot_be_read_is_named_with_the_systems_reason(tmp_path):
    with pytest.raises(aodix.FileError) as caught:
        aodix.load(tmp_path / "gone.adx")
    assert (caught.value.file, caught.value.cause) == (
        str(tmp_path / "gone.adx"),
        f"cannot be read: {os.strerror(2)}",
    )
