"""Plugin files, known by their names and headers alone."""

import struct

import pytest

from aodix.files.binaries import binary_of, builds_in, is_64_bit_windows
from aodix.files.plugin_folder import PluginFolder
from tests.helpers.songs import put


def windows(machine):
    return b"MZ" + bytes(58) + struct.pack("<I4sH", 64, b"PE", machine)


def linux(machine):
    return b"\x7fELF" + bytes(14) + struct.pack("<H", machine)


@pytest.mark.parametrize(
    ("header", "builds"),
    [
        *zip(
            map(windows, (0x14C, 0x8664, 0xAA64)),
            ("32-bit Windows", "64-bit Windows", "ARM64 Windows"),
            strict=True,
        ),
        *zip(
            map(linux, (3, 62, 40, 183)),
            ("32-bit Linux", "64-bit Linux", "ARM Linux", "ARM64 Linux"),
            strict=True,
        ),
        (windows(0x14C)[:-1], "unknown Windows"),
        (windows(0x14C).replace(b"PE", b"NE"), ""),
        (b"\xcf\xfa\xed\xfe\x0c\0\0\1", "ARM64 macOS"),
        (
            b"\xca\xfe\xba\xbe" + struct.pack(">II16xI16xI", 3, 7, 0x1000007, 18),
            "32-bit macOS, 64-bit macOS, PowerPC macOS",
        ),
        (b"MZ", ""),
    ],
)
def test_a_header_names_system_and_processor(header, builds):
    assert ", ".join(map(str, builds_in(header))) == builds


def test_a_folder_offers_first_what_aodix_can_load_from_a_like_place(tmp_path):
    names = {"a/Synth.dll": 0x14C, "vst/SYNTH.DLL": 0x14C, "0/Synth.dll": 0x8664, "New.dll": 0x8664}
    put(tmp_path, {name: windows(machine) for name, machine in names.items()})
    put(
        tmp_path,
        {
            "Synth.vst/Contents/MacOS/Synth": b"",
            "Synth.vst/Inner.dll": b"",
            "Synth.vst/Other.so": b"",
            "notes.txt": b"",
        },
    )
    folder = PluginFolder(tmp_path, known_as="D:\\")
    assert folder.matches("C:\\VST\\synth.dll") == ["D:\\vst\\SYNTH.DLL", "D:\\a\\Synth.dll"]
    assert folder.namesakes("C:\\VST\\synth.dll")[2:] == ["D:\\0\\Synth.dll", "D:\\Synth.vst"]
    assert [folder.has_only_64_bit(name) for name in ("New.dll", "Synth.dll", "Gone.dll", "")] == [1, 0, 0, 0]
    assert "64-bit" in folder.why_missing("New.dll") and "is not in" in folder.why_missing("Gone.dll")
    assert (
        len(folder.paths) == 5
        and binary_of(tmp_path / "Synth.vst") == tmp_path / "Synth.vst/Contents/MacOS/Synth"
    )


def test_a_file_that_cannot_be_read_or_is_for_another_system_is_not_called_64_bit(tmp_path):
    put(tmp_path, {"a.so": linux(62), "b.dll": windows(0x8664)})
    assert [is_64_bit_windows(tmp_path / name) for name in ("gone.dll", "a.so", "b.dll")] == [
        False,
        False,
        True,
    ]


def test_a_universal_file_that_claims_endless_builds_is_read_only_so_far():
    assert len(builds_in(b"\xca\xfe\xba\xbe\xff\xff\xff\xff")) == 8 and builds_in(b"\xca\xfe\xba\xbe") == []
