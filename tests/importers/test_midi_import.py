import csv
import struct
import subprocess
from collections import Counter
from pathlib import Path

import pytest

import aodix
from tests.helpers.songs import need, note_edges, program, reload

OPENMSX = Path("/usr/share/games/openttd/baseset/openmsx")


def smf(*tracks, kind=1, division=96):
    bodies = [bytes.fromhex(track) + b"\0\xff\x2f\0" for track in tracks]
    chunks = (b"MTrk" + struct.pack(">I", len(body)) + body for body in bodies)
    return struct.pack(">4sIHHH", b"MThd", 6, kind, len(tracks), division) + b"".join(chunks)


def notes(project):
    return [(e.time, e.length, e.instance, e.key) for e in project.events if e.type == "note"]


def test_running_status_zero_velocity_overlaps_and_unended_notes():
    project, report = aodix.import_midi(
        smf("00 90 3c 40  10 3c 41  10 3c 00  10 80 3c 00  00 90 3e 40  20 b0 07 64")
    )
    assert notes(project) == [(0, 32, 0, 60), (16, 32, 0, 60), (48, 32, 0, 62)]
    assert "1 unended note" in report.warnings[0]


def test_odd_meta_events_and_chunks_do_not_disturb_the_time():
    data = smf("10 ff 60 01 00  10 ff 59 02 63 63  10 90 3c 40  00 f0 02 7e f7  10 3c 00")
    wrapped = b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + data[:14] + b"XFIH\0\0\0\2ab" + data[14:] + b"\x1a" * 9
    project, report = aodix.import_midi(wrapped)
    assert notes(project) == [(48, 16, 0, 60)]
    assert report.left_out["SysEx and system messages"] == 1


def test_channels_or_tracks_go_to_slots():
    two_channels = "00 92 3c 40 00 95 3e 40 10 82 3c 00 00 85 3e 00"
    assert [n[2] for n in notes(aodix.import_midi(smf(two_channels, kind=0))[0])] == [2, 5]
    assert [n[2] for n in notes(aodix.import_midi(smf("", two_channels, two_channels))[0])] == [0, 0, 1, 1]
    assert {n[2] for n in notes(aodix.import_midi(smf("", two_channels), slots="channel")[0])} == {2, 5}


@pytest.mark.parametrize(("name", "encoding"), [("Niño", None), ("ピアノ", "cp932")])
def test_track_names_in_legacy_encodings(name, encoding):
    stored = name.encode(encoding or "cp1252")
    project, _ = aodix.import_midi(
        smf("", f"00 ff 03 {len(stored):02x} {stored.hex()} 00 90 3c 40"), encoding=encoding
    )
    assert reload(project, encoding=encoding).pattern(0).tracks[0].name == name
    assert project.timeline().instance_label(0) == f"00 {name}"


def test_what_aodix_cannot_hold_is_reported():
    conductor = "00 ff 58 04 03 02 18 08  10 ff 51 03 03 0d 40  10 ff 58 04 04 02 18 08  00 ff 06 01 41"
    project, report = aodix.import_midi(smf(conductor))
    assert (project.ppqn, project.timeline().tempos) == (192, [(0, 120), (32, 150)])
    assert (project.time_signature, project.timeline().markers[0].time) == ((3, 4), 48)
    assert report.left_out == {"changes of time signature": 1, "marker names": 1}
    assert "halved or doubled" in report.warnings[0]


def test_smpte_timing_keeps_the_seconds():
    project, report = aodix.import_midi(
        smf("00 90 3c 40 8f 50 80 3c 00", division=0xE728)
    )  # 1,000 ticks a second
    assert project.timeline().duration_seconds == pytest.approx(2)
    assert "SMPTE" in report.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (smf(), "no tracks"),
        (smf("", division=0), "impossible timing"),
        (smf("ff ff ff 7f c0 00" * 9), "ticks long"),
        (smf("00 b0 01 00" + "00 01 00" * 262_144), "too many events"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(data, message):
    with pytest.raises(aodix.FormatError, match=message):
        aodix.import_midi(data)


SCALE = "".join(f"{'0a' if n else '00'} 90 {60 + n:x} 40 0a 80 {60 + n:x} 00 " for n in range(4))
PLAYED = [(20 * n, 10, 60 + n) for n in range(4)]


def with_length(data, size):
    return data[:18] + struct.pack(">I", size) + data[22:]


@pytest.mark.parametrize(
    ("data", "expected", "warning"),
    [
        (bytes(128) + smf(SCALE) + bytes(70), PLAYED, None),
        (smf(SCALE)[:-1], PLAYED, None),
        (smf(SCALE)[:-10], PLAYED[:3], "cut short in track 1"),
        *(
            (with_length(smf(SCALE, SCALE), size), PLAYED * 2, "wrong length")
            for size in (0, 9, 40, 80, 2**32 - 1)
        ),
        (smf("00 3c 40 " + SCALE), PLAYED, "offset 0x16"),
        (smf(SCALE.replace("0a 90 3d", "05 f4 05 90 3d")), PLAYED, "1 damaged event"),
        (smf(SCALE.replace("90 3d", "f5 3d")), [PLAYED[0], *PLAYED[2:]], "1 damaged event"),
        (smf(SCALE.replace("3d 40", "3d c8")), PLAYED, "clipped"),
        (smf("00 ff 01 7f " + SCALE), PLAYED, "1 damaged event"),
        (smf(SCALE, kind=7), PLAYED, "read as format 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_costs_only_what_it_touches(data, expected, warning):
    project, report = aodix.import_midi(data)
    assert [(time, length, key) for time, length, _, key in notes(project)] == sorted(expected)
    assert warning in report.warnings[0] if warning else not report.warnings


def test_independent_sequences_become_patterns():
    project, report = aodix.import_midi(smf(SCALE, "00 ff 51 03 0f 42 40 " + SCALE, kind=2))
    played = [reload(project).timeline(index) for index in (0, 1)]
    assert [(len(each.notes), each.tempos, each.end) for each in played] == [
        (4, [(0, bpm)], 70) for bpm in (120, 60)
    ]
    assert "2 independent sequences" in report.warnings[0]


def test_a_track_without_notes_reaches_those_that_play_its_channel_and_port():
    project, _ = aodix.import_midi(
        smf("00 b0 40 7f", SCALE, SCALE + "00 e0 00 00", "00 ff 21 01 01 " + SCALE)
    )
    assert [(e.instance, e.status) for e in project.events if e.type == "midi"] == [
        (0, 0xB0),
        (1, 0xB0),
        (1, 0xE0),
    ]


def test_ports_stay_apart_when_channels_get_the_slots():
    project, _ = aodix.import_midi(smf(SCALE, "00 ff 21 01 03 " + SCALE), slots="channel")
    assert {slot for _, _, slot, _ in notes(project)} == {0, 16}


def test_a_missing_note_off_stretches_no_later_note():
    project, report = aodix.import_midi(smf("00 90 3c 40 10 3c 40 10 3c 00 60 3c 40 10 3c 00"))
    assert [each[:2] for each in notes(project)] == [(0, 32), (16, 16), (128, 16)]
    assert "lacks 1 note-off" in report.warnings[0]


def test_the_stop_marker_keeps_a_closing_rest_and_a_last_message():
    assert aodix.import_midi(smf(SCALE + "60 ff 01 00"))[0].pattern(0).stop == 70 + 96
    assert len(aodix.import_midi(smf(SCALE + "00 b0 40 00"))[0].timeline().messages) == 1


def test_the_signature_that_holds_longest_is_taken():
    conductor = "00 ff 58 04 01 02 18 08  05 ff 58 04 03 02 18 08  3c ff 58 04 05 02 18 08"
    assert aodix.import_midi(smf(conductor, SCALE))[0].time_signature == (3, 4)


@pytest.mark.parametrize("microseconds", [100, 50_000, 200_001, 7_000_000, 0xFFFFFF])
def test_any_tempo_keeps_every_note_at_its_second(microseconds):
    project, _ = aodix.import_midi(smf(f"0f ff 51 03 {microseconds:06x} 20 ff 51 03 07 a1 20", SCALE))
    timeline = reload(project).timeline()
    odd = [min(max(tick - 15, 0), 32) for tick, _, _ in PLAYED]
    expected = [
        (n * microseconds + (each[0] - n) * 500_000) / 96e6 for n, each in zip(odd, PLAYED, strict=True)
    ]
    assert [timeline.seconds_at(each.time) for each in timeline.notes] == pytest.approx(expected, abs=1e-3)


def test_our_own_export_returns_to_its_slots_in_a_template(sample):
    sample.routing.move("Round Bass", 0x40)
    project, _ = aodix.import_midi(aodix.export_midi(sample).data, template=sample)
    assert (project.instances, project.wires, project.name) == (sample.instances, sample.wires, "First Light")
    assert note_edges(project.to_midi()) == note_edges(sample.to_midi())
    assert project.timeline().tempos == sample.timeline().tempos


def test_other_tracks_take_the_templates_instruments_by_name_then_in_order(sample):
    named = f"00 ff 03 0a {b'round bass'.hex()} 00 90 3c 40"
    project, report = aodix.import_midi(smf("", named, *["00 90 3c 40"] * 4), template=sample)
    assert [n[2] for n in notes(project)] == [2, 0, 1, 3, 7]
    assert any("no instrument left for 1 part" in warning for warning in report.warnings)


def note_ons_by_midicsv(path):
    listing = subprocess.run([program("midicsv"), path], capture_output=True, check=True).stdout.decode(
        "latin-1"
    )
    rows = csv.reader((line for line in listing.splitlines() if "Note_on_c" in line), skipinitialspace=True)
    return Counter((row[1], *row[3:]) for row in rows if row[5] != "0")


def test_real_files_come_back_note_for_note(tmp_path):
    for path in need(sorted(OPENMSX.glob("*.mid")), "the openttd-openmsx music")[::4]:
        (tmp_path / "back.mid").write_bytes(aodix.export_midi(reload(aodix.import_midi(path)[0])).data)
        assert note_ons_by_midicsv(tmp_path / "back.mid") == note_ons_by_midicsv(path) != Counter()
