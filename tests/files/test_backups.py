"""Songs in old backups: each comes back with exactly its own bytes, or its place is named."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

import aodix
from aodix.files.inputs import Search
from tests.helpers.backups import (
    BOOT_SECTOR,
    ISO_START,
    by_7_zip,
    image,
    noise,
    program,
    raw_sectors,
    rescuable,
    song,
    tarred,
    windows_backup,
)
from tests.helpers.songs import CHIME, MODULE, contents, corpus, plugin, put, tree, zipped

ONE, TWO, THREE = song(1), song(2, 4203), song(3)
BOTH = {"a.adx": ONE, "old/b.bak": TWO}
PACKERS = {
    "gz": lambda data: gzip.compress(data, 1),
    "bz2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
}


@pytest.fixture
def search(tmp_path):
    """Puts a file on a drive, and gives the songs that are found there and what is said."""

    def search(name, data, **options):
        shutil.rmtree(tmp_path / "drive", ignore_errors=True)
        put(tmp_path / "drive", {name: data})
        songs, said = rescuable(tmp_path / "drive", **options)
        return list(songs.values()), "\n".join(said).replace(os.sep, "/")

    return search


def streamed_zip(members, method):
    """Written to a pipe, a zip has each file's sizes after its data."""

    class Pipe(io.BytesIO):
        def seek(self, *where):
            raise OSError

    with zipfile.ZipFile(pipe := Pipe(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return pipe.getvalue()


class TestZips:
    @pytest.mark.parametrize(
        ("name", "start"),
        [
            ("FILE1.CHK", b"PK00"),
            ("FILE1.CHK", b"PK\7\x08"),
            ("FILE1.CHK", program()),
            ("songs.exe", b"MZ" + noise(100_000)),
            ("songs.exe", b"#!/bin/sh\n"),
            ("songs.zip", bytes(128)),
        ],
        ids=["floppy", "floppies", "Windows", "DOS", "script", "other"],
    )
    def test_other_bytes_may_come_first(self, search, name, start):
        assert search(name, start + zipped(BOTH)) == ([ONE, TWO], "")
        assert search("outer.zip", zipped({name: start + zipped(BOTH)})) == ([ONE, TWO], "")

    @pytest.mark.parametrize("padding", [0, 100_000])
    @pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
    @pytest.mark.parametrize("pack", [zipped, streamed_zip])
    def test_a_cut_one_gives_its_whole_songs_and_names_the_cut_one(self, search, pack, method, padding):
        data = pack(BOTH | {"z.adx": THREE}, method)
        songs, said = search("a.zip", data[: data.rindex(b"PK\3\4") + 300] + bytes(padding))
        assert songs == [ONE, TWO] and "a.zip/z.adx: " in said and "list of files is missing" in said

    def test_a_cut_program_gives_its_whole_songs(self, search):
        data = program() + zipped(BOTH)
        songs, said = search("a.exe", data[: data.index(b"PK\1\2")])
        assert songs == [ONE, TWO] and "list of files is missing" in said

    @pytest.mark.parametrize("pack", [zipped, streamed_zip])
    def test_nothing_is_missing_where_only_the_list_is_cut_or_padding_follows(self, search, pack):
        data = pack(BOTH, zipfile.ZIP_DEFLATED)
        for changed in (data[:-30], data + bytes(500), data + noise(100_000)):
            assert search("a.zip", changed) == ([ONE, TWO], "")

    def test_sizes_of_64_bits_are_read_without_the_list(self, search):
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            with archive.open("a.adx", "w", force_zip64=True) as member:
                member.write(ONE)
            archive.writestr("b.adx", TWO)
        assert search("a.zip", packed.getvalue()[:-30]) == ([ONE, TWO], "")

    def test_the_list_of_the_next_file_on_the_disk_does_not_hide_its_songs(self, search):
        assert search("a.zip", zipped(BOTH) + bytes(99) + zipped({"z.adx": THREE})) == ([ONE, TWO, THREE], "")

    def test_a_zip_that_it_stores_is_not_taken_for_more_of_its_own_files(self, search):
        data = streamed_zip({"in.zip": zipped(BOTH), "z.adx": THREE}, zipfile.ZIP_STORED)
        assert search("a.zip", data[:-30]) == ([ONE, TWO, THREE], "")

    def test_a_later_floppy_gives_its_whole_songs_and_is_named(self, search):
        songs, said = search("a.z02", zipped(BOTH)[100:])
        assert songs == [TWO] and "a.z02: could not be searched" in said

    def test_an_empty_one_is_no_fault(self, search):
        assert search("a.zip", zipped({})) == ([], "")

    def test_files_of_the_same_name_are_all_found(self, tmp_path):
        put(tmp_path, {"a.zip": zipped({"a?.adx": ONE, "a*.adx": TWO, "a_ 2.adx": THREE})})
        assert sorted(rescuable(tmp_path)[0].values()) == sorted([ONE, TWO, THREE])


class TestTarsAndPackedFiles:
    @pytest.mark.parametrize("suffix", PACKERS)
    def test_a_packed_tar_is_like_a_folder_of_its_name(self, tmp_path, suffix):
        put(tmp_path, {f"home.tar.{suffix}": PACKERS[suffix](tarred(BOTH | {"film.avi": noise(999)}))})
        assert rescuable(tmp_path) == ({"home/a.adx": ONE, "home/old/b.bak": TWO}, [])

    def test_they_nest_in_any_order_and_under_any_name(self, search):
        gz, bzip2, xz = PACKERS.values()
        inner = zipped({"1": bzip2(ONE), "2": gz(gz(tarred({"3": xz(TWO)})))})
        assert search("4", xz(bzip2(tarred({"5": tarred({"6": inner, "7": THREE})})))) == (
            [ONE, TWO, THREE],
            "",
        )

    @pytest.mark.parametrize("suffix", PACKERS)
    def test_joined_and_padded_parts_are_one_file(self, search, suffix):
        data, pack = tarred(BOTH), PACKERS[suffix]
        assert search("a", pack(data[:5000]) + pack(data[5000:]) + bytes(999)) == ([ONE, TWO], "")

    @pytest.mark.parametrize("suffix", ["", *PACKERS])
    def test_a_cut_one_gives_the_songs_before_the_cut(self, search, suffix):
        data = tarred({"a.adx": ONE, "film": noise(400_000), "b.adx": TWO[:-9] + noise(400_000)})
        songs, said = search("a", PACKERS.get(suffix, bytes)(data)[:-200_000])
        assert songs == [ONE] and "a/b.adx: could not be searched" in said and "cut short" in said

    def test_one_that_is_cut_between_two_files_is_named(self, search):
        data = tarred(BOTH)
        songs, said = search("a", data[: data.index(b"old/b.bak")])
        assert songs == [ONE] and "cut short" in said

    @pytest.mark.parametrize("suffix", ["", "gz"])
    @pytest.mark.parametrize("fill", [b"\0", b"?"])
    def test_a_damaged_header_hides_no_song(self, search, suffix, fill):
        data = bytearray(tarred(BOTH | {"z.adx": THREE}))
        at = data.index(b"old/b.bak")
        data[at : at + 512] = fill * 512
        songs, said = search("a", PACKERS.get(suffix, bytes)(data))
        assert songs == [ONE, TWO, THREE] and f"damaged or cut short (at offset 0x{at:X})" in said

    def test_every_version_of_a_file_is_found_and_no_name_leads_outside(self, run):
        files = [("../../a.adx", ONE), ("/a.adx", TWO), ("x" * 101 + "/\udcc2.adx", THREE)]
        put("deep/in", {"b.tar": tarred(files, tarfile.PAX_FORMAT)})
        assert run("aodix2midi", "deep/in", "--encoding", "cp1251").status == 0
        assert tree() == [
            *("deep/in/b.tar", "deep/in/b/a 2.mid", "deep/in/b/a.mid"),
            f"deep/in/b/{'x' * 101}/В.mid",
        ]

    def test_a_python_without_lzma_names_the_file(self, search, monkeypatch):
        monkeypatch.setitem(sys.modules, "lzma", None)
        assert "this Python cannot unpack xz" in search("a.xz", PACKERS["xz"](ONE))[1]


class TestImages:
    FILES = (noise(5000), ONE, TWO, noise(7000), MODULE.read_bytes(), THREE, b"a letter")
    SONGS = (ONE, TWO, MODULE.read_bytes(), THREE)

    @pytest.mark.parametrize(
        "build",
        [
            image,
            lambda *files: bytes(150 * 2048) + image(*files),
            lambda *files: image(*files, start=BOOT_SECTOR, sector=512),
            lambda *files: raw_sectors(image(*files)),
            lambda *files: raw_sectors(image(*files, start=bytes(2048)), mode=2),
            lambda *files: raw_sectors(image(*files), 2448),
            windows_backup,
            lambda *files: PACKERS["gz"](image(*files)),
            lambda *files: zipped({"cd": image(*files)}),
            lambda *files: tarred({"cd": raw_sectors(image(*files))}),
        ],
        ids=["ISO", "Nero", "disk", "BIN", "mode 2", "subchannels", "bkf", "in gzip", "in a zip", "in a tar"],
    )
    def test_each_song_has_exactly_its_own_bytes_whatever_the_image_is_called(self, search, build):
        assert search("FILE1.CHK", build(*self.FILES)) == (list(self.SONGS), "")

    @pytest.mark.parametrize("size", [2336, 2352])
    def test_nero_may_keep_raw_sectors_after_empty_ones(self, search, size):
        assert search("a.nrg", bytes(150 * size) + raw_sectors(image(ONE), size, mode=2)) == ([ONE], "")

    def test_a_project_is_found_at_any_offset_and_named_by_its_title(self, tmp_path):
        put(tmp_path, {"disk.img": noise(262_141) + ONE + TWO + noise(9)})
        songs, said = rescuable(tmp_path)
        assert songs == {
            "disk/Tune 1 at 0x3FFFD.adx": ONE,
            f"disk/Tune 2 at 0x{262_141 + len(ONE):X}.adx": TWO,
        }
        assert not said

    def test_real_projects_keep_their_size_before_zeros_and_other_files(self, search):
        names = ["gui-mda-4201", "gui-mda-4203", "programs300-4203", "upgrade-4201", "upgrade-resaved-4203"]
        songs = [gzip.decompress(corpus(f"saved/{name}.adx.gz").read_bytes()) for name in names]
        for following in (bytes(300_000), noise(300_000), b"some text " * 30_000):
            assert search("a.iso", image(*(part for each in songs for part in (each, following)))) == (
                songs,
                "",
            )

    def test_a_legacy_project_ends_where_it_does_whatever_its_last_numbers(self, search):
        usual_end = ONE[-8:]
        scrolled = aodix.load(ONE)
        scrolled.view.scroll_x = scrolled.view.scroll_y = 0
        lookalike = aodix.Project(instances=[plugin(0, state=aodix.ChunkState(data=usual_end))])
        songs = [scrolled.to_bytes(), lookalike.to_bytes()]
        assert search("a.iso", image(songs[0], usual_end, songs[1], b"more")) == (songs, "")

    def test_zeros_that_leave_a_plugins_size_open_do_not_shorten_a_project(self, search):
        scrolled = gzip.decompress(corpus("saved/gui-ref-4201.adx.gz").read_bytes())[:-4] + b"M\0\0\0"
        assert search("a.iso", image(scrolled)) == ([scrolled], "")

    def test_a_project_with_large_settings_is_whole(self, search):
        sampler = plugin(0, state=aodix.ChunkState(data=noise(6_000_000)))
        large = aodix.Project(instances=[sampler]).to_bytes()
        assert search("a.iso", image(large, noise(999))) == ([large], "")

    @pytest.mark.parametrize("build", [image, windows_backup])
    def test_the_archives_in_it_are_searched(self, search, build):
        gz, _, xz = PACKERS.values()
        files = [
            zipped({"a.adx": ONE}),
            gz(TWO),
            xz(tarred({"c": THREE})),
            program() + zipped({"d": song(4)}),
        ]
        assert search("a", build(*(each + noise(70_000) for each in files))) == (
            [ONE, TWO, THREE, song(4)],
            "",
        )

    def test_a_zip_in_it_stays_one_zip_where_its_files_start_a_sector_or_are_stored(self, search):
        first = {"a": noise(512 - 31)}
        assert search("a.iso", image(zipped(first | BOTH, zipfile.ZIP_STORED))) == ([ONE, TWO], "")

    @pytest.mark.parametrize("build", [image, windows_backup])
    def test_a_song_in_pieces_is_named(self, search, build):
        songs, said = search("a.img", build(ONE[:4096], TWO, ONE[4096:], THREE[:2_000_000]))
        assert songs == [TWO] and said.count("cut short, or lies in pieces") == 2
        assert "a.img/Tune 1 at 0x" in said and "a.img/Tune 3 at 0x" in said

    def test_a_song_without_its_end_gives_its_notes_and_is_named(self, search):
        (kept,), said = search("a.iso", image(THREE[:-600], noise(9000), sector=1))
        assert len(aodix.load(kept).events) == 3 and "Tune 3 at 0x10000.adx has no" in said

    def test_other_commands_point_to_rescue(self, search):
        assert "only `aodix rescue`" in search("a.iso", image(ONE), search=Search((".adx",)))[1]

    def test_a_named_image_is_rescued_and_an_input_under_such_a_name_is_no_image(self, run):
        put(".", {"cd.iso": image(ONE, TWO), "voice.bin": CHIME.read_bytes(), "empty.iso": ISO_START})
        assert "rescued 2 of 2" in run("aodix", "rescue", "cd.iso", "-o", "out").err
        assert run("aodix", "convert", "voice.bin", "--to", "wav").status == 0
        put(".", {"voice": CHIME.read_bytes()[:510] + BOOT_SECTOR[510:] + CHIME.read_bytes()[512:]})
        assert run("aodix", "info", "voice").status == 0
        assert "this image holds no .adx" in run("aodix", "rescue", "empty.iso", "-o", "none").err


class TestSevenZip:
    @pytest.mark.parametrize("options", [["-ms=on"], ["-ms=off"], ["-tzip", "-mm=Deflate64"]], ids=" ".join)
    def test_it_opens_what_we_cannot(self, tmp_path, options):
        files = BOTH | {"empty": b"", "film": noise(300_000), "Песни/in.zip": zipped({"c": THREE})}
        put(tmp_path / "drive", {"-[a]": by_7_zip(tmp_path, files, "-mx1", *options)})
        songs, said = rescuable(tmp_path / "drive")
        assert songs == {
            f"-[a] unpacked/{name}": data for name, data in (BOTH | {"Песни/in/c": THREE}).items()
        }
        assert not said and tree(tmp_path / "drive") == ["-[a]"]

    def test_its_archives_may_be_within_others(self, search, tmp_path):
        packed = by_7_zip(tmp_path, BOTH, "-mx1")
        for data in (
            zipped({"in": packed}),
            image(packed, noise(999)),
            PACKERS["gz"](packed),
            program() + packed,
        ):
            assert search("a", data) == ([ONE, TWO], "")

    def test_the_files_that_follow_one_in_an_image_do_not_make_it_too_large(self, search, tmp_path):
        packed = by_7_zip(tmp_path, BOTH, "-mx1")
        assert search("a.iso", image(packed, noise(9 << 20)), unpacked_mib=8) == ([ONE, TWO], "")

    def test_a_password_costs_only_the_files_that_have_it(self, search, tmp_path):
        by_7_zip(tmp_path, {"a.adx": ONE, "b.adx": THREE}, "-mx0", "-psecret")
        songs, said = search("a.7z", by_7_zip(tmp_path, {"z.adx": TWO}, "-mx1"))
        assert songs == [TWO] and "a.7z/a.adx: could not be searched: it has a password" in said
        assert said.count("could not be searched") == 2
        assert "a password" in search("b.7z", by_7_zip(tmp_path, BOTH, "-mhe", "-psecret", name="b.7z"))[1]

    def test_a_damaged_song_is_named_and_not_passed_on(self, search, tmp_path):
        packed = by_7_zip(tmp_path, BOTH, "-mx0")
        songs, said = search("a.7z", packed.replace(b"Tune 1", b"Tune ?"))
        assert songs == [TWO] and "a.7z/a.adx: could not be searched" in said
        assert "7-Zip cannot read all of it" in search("a.7z", packed[:-99])[1]

    def test_a_name_in_it_decides_nothing_on_the_disk(self, tmp_path):
        put(tmp_path, {"victim.adx": TWO})
        packed = by_7_zip(tmp_path, {str(tmp_path / "victim.adx"): TWO}, "-mx1", "-spf", name="a.7z")
        put(tmp_path, {"victim.adx": b"mine", "drive/a.7z": packed})
        before = contents(tmp_path)
        assert list(rescuable(tmp_path / "drive")[0].values()) == [TWO] and contents(tmp_path) == before

    @pytest.fixture
    def off_the_path(self, monkeypatch, tmp_path):
        def hide():
            monkeypatch.chdir(tmp_path)
            monkeypatch.setenv("PATH", os.curdir)
            for name in ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)"):
                monkeypatch.setenv(name, str(tmp_path / "Programs"))

        return hide

    @pytest.mark.parametrize(
        "data",
        [b"Rar!\x1a\7\0", b"7z\xbc\xaf'\x1c", b"MSCF\0\0\0\0", b"..-lh5-", program() + b"Rar!\x1a\7\0", None],
        ids=["RAR", "7z", "CAB", "LhA", "self-extracting", "zip"],
    )
    def test_without_it_the_archive_is_named(self, search, off_the_path, data):
        off_the_path()
        for name in ("7z", "7z.exe"):  # one in the current folder may be anybody's
            Path(name).touch(0o755)
        said = search("old", data or zipped({"a.bak": b"packed"}, zipfile.ZIP_BZIP2))[1]
        assert "old: could not be searched" in said and "installing 7-Zip and running again is enough" in said

    def test_it_is_found_in_its_usual_folder(self, search, tmp_path, off_the_path):
        packed, real = by_7_zip(tmp_path, BOTH, "-mx1"), Path(shutil.which("7z"))
        (tmp_path / "Programs").mkdir()
        (tmp_path / "Programs/7-Zip").symlink_to(real.parent)
        off_the_path()
        assert search("a.7z", packed) == ([ONE, TWO], "")


class TestLimits:
    @pytest.mark.parametrize("outer", [zipped, tarred])
    @pytest.mark.parametrize("pack", [lambda data: zipped({"in": data}), PACKERS["xz"]], ids=["zip", "xz"])
    def test_an_archive_that_is_nested_too_deep_costs_no_song_beside_it(self, search, outer, pack):
        deep = THREE
        for _ in range(10):
            deep = pack(deep)
        songs, said = search("a", outer({"a.adx": ONE, "deep": deep, "z.zip": zipped({"z.adx": TWO})}))
        assert songs == [ONE, TWO] and "more than 8 deep" in said

    @pytest.mark.parametrize("suffix", PACKERS)
    def test_a_bomb_is_stopped_and_costs_no_song_before_or_beside_it(self, search, suffix):
        bomb = PACKERS[suffix](tarred({"b.adx": TWO, "zeros": bytes(9 << 20), "c.adx": THREE}))
        songs, said = search("a.zip", zipped({"bomb": bomb, "z.adx": ONE}), unpacked_mib=8)
        assert songs == [TWO, ONE] and "a.zip/bomb: " in said and "--max-unpacked-mib" in said

    def test_a_program_that_the_limit_keeps_us_from_looking_into_is_named(self, search):
        large = program(bytes(5 << 20)) + zipped(BOTH)
        assert "--max-unpacked-mib" in search("a.zip", zipped({"a.exe": large}), unpacked_mib=4)[1]

    def test_a_bomb_for_7_zip_is_stopped(self, search, tmp_path):
        packed = by_7_zip(tmp_path, {"a.adx": ONE, "b": bytes(9 << 20), "c.adx": TWO}, "-mx1")
        songs, said = search("a.7z", packed, unpacked_mib=8)
        assert songs == [ONE] and "--max-unpacked-mib" in said

    def test_ordinary_projects_and_files_that_do_not_shrink_are_no_bomb(self, search, tmp_path):
        files = {f"{number}.adx": ONE for number in range(5)} | {"film": noise(9 << 20)}
        for packed in (
            PACKERS["gz"](tarred(files)),
            by_7_zip(tmp_path, files, "-mx1"),
            image(*files.values()),
        ):
            assert search("a", packed, unpacked_mib=8) == ([ONE] * 5, "")

    def test_an_image_too_large_to_unpack_gives_the_songs_within_the_limit(self, search):
        songs, said = search("a.gz", PACKERS["gz"](image(ONE, noise(9 << 20), TWO)), unpacked_mib=8)
        assert songs == [ONE] and "too large" in said and "--max-unpacked-mib" in said

    def test_an_image_of_nothing_but_signatures_is_stopped(self, search):
        said = search("a.img", image(*[ONE[:512]] * 300, sector=512), unpacked_mib=8)[1]
        assert "--max-unpacked-mib" in said and said.count("\n") < 130


def test_other_files_are_only_glanced_at(search, monkeypatch):
    def refuse(*what):
        pytest.fail("it is searched")

    monkeypatch.setattr("aodix.files.archive_search.ArchiveSearch.inputs_in", refuse)
    library = program(flags=0x2102) + zipped(BOTH)
    for name, data in {
        "film.avi": noise(9999) + ONE,
        "silence": bytes(400_000) + ONE,
        "tool.exe": program(),
        "plugin.dll": library,
        "manual.gz": gzip.compress(b"text"),
        "._a.zip": b"\0\5\x16\7",
    }.items():
        assert search(name, data) == ([], "")


@pytest.mark.parametrize("name", ["a.ace", "a.gho", "a.tib"])
def test_a_backup_that_nothing_opens_is_named(search, name):
    assert "unpack it first" in search(name, b"backup")[1]
