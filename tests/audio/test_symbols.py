"""What a library's file tells without being run."""

import struct

import pytest

from aodix.audio.plugins.symbols import holds_any, symbols_in, symbols_of
from tests.helpers.songs import put

MAC = b"\xcf\xfa\xed\xfe\x07\0\0\1"


def library_needing(*names):
    """The least that is a 32-bit Windows library with imports. Its one section is at 0x200, in memory too."""
    start, table_size = 0x200, 20 * (len(names) + 1)
    thunks = start + table_size
    texts, table = struct.pack("<2I", 0x80000001, 0), b""
    for name in names:
        table += struct.pack("<5I", thunks, 0, 0, thunks + len(texts), thunks)
        texts += name.encode() + b"\0"
    body = (table.ljust(table_size, b"\0") + texts).ljust(0x400, b"\0")
    head = b"MZ".ljust(60, b"\0") + struct.pack("<I4s2H12x2H", 64, b"PE", 0x14C, 1, 224, 0x2102)
    head += struct.pack(
        "<H26x3I16x2I28xI8x2I", 0x10B, 1 << 28, 0x200, 0x200, 0x600, 0x200, 16, start, table_size
    )
    head += bytes(14 * 8) + struct.pack("<8s4I16x", b".idata", 0x400, start, 0x400, start)
    return head.ljust(start, b"\0") + body


def test_needs_are_names_of_files_and_never_paths():
    names = ["KERNEL32.dll", "api-ms-win-crt.dll", "..\\up.dll", "sub/in.dll", "msvcr71.dll"]
    assert symbols_in(library_needing(*names)) == (False, ("KERNEL32.dll", "msvcr71.dll"))


def test_what_the_libraries_beside_it_need_is_needed_too(tmp_path):
    needs = {"a.dll": ["b.dll", "x.dll"], "B.DLL": ["a.dll", "x.dll", "y.dll"]}
    put(tmp_path, {name: library_needing(*each) for name, each in needs.items()})
    assert symbols_of(tmp_path / "a.dll").needs == ("x.dll", "y.dll")


@pytest.mark.parametrize(("helpers", "needs"), [(32, ("33.dll",)), (33, ())])
def test_only_so_many_helpers_are_followed(tmp_path, helpers, needs):
    put(tmp_path, {f"{n}.dll": library_needing(f"{n + 1}.dll") for n in range(helpers + 1)})
    assert symbols_of(tmp_path / "0.dll").needs == needs


@pytest.mark.parametrize(
    ("data", "is_plugin"),
    [
        (MAC + b"\0_VSTPluginMain\0", True),
        (MAC + b"\0_main_macho\0", True),
        (MAC + b"\0_main_helper\0", False),
        (b"\x7fELF damaged\0_main\0", False),
        (library_needing()[:90] + b"\0_main\0", False),
        (b"text\0_main\0", False),
    ],
    ids=["macOS", "old macOS", "a macOS helper", "damaged Linux", "damaged Windows", "no program"],
)
def test_a_mac_plugin_is_known_by_its_strings_and_no_other_file_is(data, is_plugin):
    assert symbols_in(data).is_plugin == is_plugin


def test_a_file_that_is_empty_or_gone_holds_no_id(tmp_path):
    put(tmp_path, {"empty": b"", "plugin": b"Want"})
    assert [holds_any(tmp_path / name, [b"Want"]) for name in ("empty", "gone", "plugin")] == [
        False,
        False,
        True,
    ]
