"""What must hold for any bytes given to each parser. Seeded tests and `tests/helpers/fuzz.py` both run these."""

import bz2
import gzip
import io
import json
import lzma
import struct
import tarfile
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path, PureWindowsPath

import aodix
from aodix.audio.host.protocol import HEAD, MAGIC
from aodix.audio.plugins.catalogue import parse_catalogue
from aodix.audio.plugins.player import played_from
from aodix.audio.plugins.replies import Description, read_reply
from aodix.audio.plugins.symbols import symbols_in
from aodix.audio.schedule import Span
from aodix.files import seven_zip
from aodix.files.binaries import builds_in
from aodix.files.finding import find_inputs
from aodix.files.journal import Journal
from aodix.files.sources import ZIP_MAGIC, NamedBytes
from aodix.jobs.rescue.choices import ChoicesFile, Matcher, Rule
from aodix.jobs.rescue.collection import SEARCH
from aodix.jobs.rescue.ledger import CHOICES, parse_ledger
from aodix.jobs.rescue.profile import Part, Profile
from aodix.jobs.rescue.versions import Version, changes, families
from aodix.sounds.gm.clues import sample_names
from aodix.sounds.sample_files import sample_paths
from aodix.sounds.soundfont.reader import SoundFont
from aodix.sounds.soundfont.writer import write_soundfont
from aodix.sounds.soundfont.zones import Sample, Zone
from tests.helpers import plugins
from tests.helpers.generated import fixed_tables, legacy_project
from tests.helpers.songs import CHIME, MODULE, ROOT, note, plugin, read_midi, stereo, zipped

# Small, so that each run is quick; passing one is an error of ours like any other.
LIMITS = aodix.Limits(played_events=20_000, search_steps=60_000, audio_minutes=1)
HEADER, TIMING = 0x50, 0x2C6050
COUNTS = TIMING + 12  # the offset of the extended region, and the number of events
SHAPE = ("unique_id", "inputs", "outputs", "parameters")
# The name and first track, then the settings and first markers, of pattern 0.
PATTERN_PARTS = ((HEADER, 0x44), (HEADER + 0x2420, 0x50))


def expand(data):
    """A project from the bytes that matter: header, some of pattern 0, then everything from the timing on."""
    whole, at = bytearray(fixed_tables()[:TIMING]), 0
    for start, size in ((0, HEADER), *PATTERN_PARTS):
        part = data[at : at + size]
        whole[start : start + len(part)] = part
        at += size
    return bytes(whole) + data[at:]


def shrink(data):
    return (
        b"".join(data[start : start + size] for start, size in ((0, HEADER), *PATTERN_PARTS)) + data[TIMING:]
    )


def use(project, choice):
    """Whatever loads must also export, check and repair, or be refused with our own error."""
    with suppress(aodix.AodixError):
        timeline = project.timeline(limits=LIMITS)
        read_midi(aodix.export_midi(project, timeline, channels="spread" if choice & 8 else "keep").data)
        exporters = (aodix.export_dawproject, aodix.export_reaper, aodix.export_page, aodix.export_ardour)
        exporters[choice // 16 % 4](project, timeline)
    assert aodix.diff(project, project) == []
    with suppress(aodix.EditError):
        aodix.repair(project)
        project.to_bytes()


def project_file(data):
    whole = expand(data)
    try:
        project = aodix.load(whole, limits=LIMITS, encoding="cp932" if len(data) % 7 == 0 else None)
    except aodix.AodixError:
        return
    assert project.to_bytes() == whole
    # Taking turns leaves more runs for the reader itself.
    if sum(data) % 5 == 0:
        assert aodix.load(project.to_json().encode()).to_bytes() == whole
    elif sum(data) % 5 == 1:
        use(project, sum(data))


def damaged_table(data):
    """Whatever is salvaged must repair to a project that is whole."""
    whole = _before_table(4203 if any(data[:4]) else 4201) + data
    try:
        project = aodix.load(whole, limits=LIMITS)
    except aodix.AodixError:
        return
    assert project.to_bytes() == whole
    if sum(data) % 8 == 0:
        assert aodix.load(project.to_json().encode(), limits=LIMITS).to_bytes() == whole
    elif sum(data) % 8 == 1:
        use(project, sum(data))
    with suppress(aodix.EditError):
        aodix.repair(project)
        aodix.upgrade(project)
        assert len(project.to_bytes()) > TIMING


@cache
def _before_table(version):
    return aodix.Project(version=version).to_bytes()[:COUNTS]


def zip_archive(data):
    any_archive(ZIP_MAGIC + data, "a.zip")


def any_archive(data, name="a.img"):
    limits = aodix.Limits(unpacked_mib=1)
    with suppress(aodix.AodixError):
        for member in find_inputs([NamedBytes(data, name)], SEARCH, limits, print):
            assert not member.relative.is_absolute() and ".." not in member.relative.parts
            with suppress(aodix.AodixError):
                assert len(member.source().getvalue()) <= max(2**20, len(data))
            assert isinstance(member.modified(), float | int | None)


def seven_zip_listing(data):
    with suppress(aodix.AodixError):
        assert all(isinstance(each.name, str) for each in seven_zip._listed(io.BytesIO(data)))


def sampler_settings(data):
    instance = plugin(0, state=aodix.ChunkState(data=data))
    for path in sample_paths(instance, (None, "cp932", "cp1251")[len(data) % 3]):
        assert path.encode() and "\0" not in path
    sample_names(instance, None)


def choices_file(data):
    """What is read must still be there after a further choice is saved."""
    with tempfile.TemporaryDirectory() as folder, suppress(aodix.FormatError):
        Path(folder, CHOICES).write_bytes(data)
        choices = ChoicesFile(Path(folder))
        choices.choose(Rule("a song", data[-9:].decode("latin-1").strip() or "x", "flute"))
        choices.save()
        read_again = ChoicesFile(Path(folder)).rules
        assert read_again == choices.rules
        Matcher({"a song": [Part(slot=3, name="x", notes=1)]}).sounds(read_again, "a song")


def plugin_header(data):
    assert all(str(build) for build in builds_in(data))


def plugin_exports(data):
    assert not any(set(name) & set("\\/:") for name in symbols_in(data).needs)


def soundfont(data):
    """What is read must make a font that reads again."""
    with suppress(aodix.AodixError):
        zones = [zone.rising_within(0.1) for zone in SoundFont(data).zones(0, drums=len(data) % 2 == 1)]
        assert len(SoundFont(write_soundfont("Again", {0: zones})).zones(0)) == len(zones)


def plugin_cache(data):
    assert all(isinstance(each.answer, str | Description) for each in parse_catalogue(data).values())


def rescue_record(data):
    """No name in it may lead out of its folder, since a rescue replaces and removes those files."""
    if record := parse_ledger(data):
        journal = Journal(Path("no such folder"), record.files, record.pending, print)
        for name in (*journal.files, *record.audio_files):
            assert all(
                not path.anchor and ".." not in path.parts for path in (Path(name), PureWindowsPath(name))
            )
        assert parse_ledger(json.dumps(record.model_dump()).encode())
        if record.profile:
            families(Version(name, name, None, record.profile) for name in "ab")
            changes(Profile(), record.profile)


def host_reply(data):
    """Both as a stream, and as the parts of a message that is well framed."""
    text, _, blob = data.partition(b"\n")
    for stream in (data, HEAD.pack(MAGIC, len(text), len(blob)) + text + blob):
        with suppress(aodix.PluginError):
            reply = read_reply(io.BytesIO(stream))
            with suppress(aodix.PluginError):
                aodix.Instance(slot=0, **{key: getattr(Description.of(reply[0]), key) for key in SHAPE})
            played, _ = played_from(reply.blob, Span(0, 4, [2, 2]), [0])
            assert len(played.audio[0]) == 4 and all(0 <= cue.frame < 2 for cue in played.midi)


def json_document(data):
    with suppress(aodix.AodixError):
        aodix.load_facts(data, limits=LIMITS)
    ahx_module(data)
    try:
        project = aodix.load(data, limits=LIMITS)
    except aodix.AodixError:
        return
    assert aodix.load(project.to_json().encode()).to_bytes() == project.to_bytes()
    use(project, sum(data))


def ahx_module(data):
    try:
        module = aodix.ahx.load(data, limits=LIMITS)
    except aodix.AodixError:
        return
    assert data[:3] != b"THX" or module.to_bytes() == data
    assert aodix.ahx.load(module.to_json().encode()).to_bytes() == module.to_bytes()
    options = {"arpeggios": bool(sum(data) & 1), "drums": bool(sum(data) & 2), "limits": LIMITS}
    with suppress(aodix.LimitError):
        read_midi(aodix.ahx.export_midi(module, **options).data)
        module.to_project(len(module.subsongs), **options)[0].to_bytes()
        if sum(data) % 8 == 0:
            assert aodix.render(module, rate=8000, limits=LIMITS).peak < 2


def cri_audio(data):
    stream = io.BytesIO()
    try:
        audio = aodix.cri.load(data)
        audio.to_json()
        audio.save_wav(stream, key=(1, 3, 5), loops=len(data) % 3 or None, fade_seconds=0.01, limits=LIMITS)
    except aodix.AodixError:
        return
    assert struct.unpack_from("<I", stream.getvalue(), 4)[0] == stream.tell() - 8


def preset_file(data):
    for slot in (0, 1):
        project = _small_project(4203)
        project.instance(slot).unique_id = int.from_bytes(data[16:20], "big")
        try:
            aodix.load_preset(project, slot, data)
        except aodix.AodixError:
            continue
        assert aodix.load(project.to_bytes()) == project
        aodix.export_presets(project)


def midi_file(data):
    try:
        project, _ = aodix.import_midi(data, template=_small_project(4201) if len(data) % 2 else None)
    except aodix.AodixError:
        return
    assert aodix.load(project.to_bytes()) == project
    read_midi(aodix.export_midi(project).data)


def _small_project(version):
    bank = [aodix.Program(name=f"Sound {n}", values=[0.5, 1]) for n in range(2 if version == 4203 else 1)]
    events = [
        note(pattern=1),
        aodix.Call(length=400, target=1),
        aodix.Jump(time=20, length=30),
        aodix.MidiMessage(status=0xB0, data1=7),
        aodix.Automation(instance=1, parameter=1, value=9),
        aodix.TempoChange(time=9, bpm=99),
    ]
    instances = [plugin(0), plugin(1, state=aodix.ProgramsState(programs=bank), controllers=[None, 74])]
    project = aodix.Project(
        version=version, events=events, instances=instances, wires=stereo(0, 1) + stereo(1, "output")
    )
    project.pattern(0).markers = [aodix.Marker(index=1, time=5)]
    return project


def _small_plugins():
    with tempfile.TemporaryDirectory() as folder:
        for windows in (0, 32):
            plugins.build(Path(folder), ["Gain"], "-s", windows=windows)
        return [path.read_bytes() for path in sorted(Path(folder).iterdir())]


def _small_archives():
    module, packed = MODULE.read_bytes()[:600], io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        entry = tarfile.TarInfo("a/b.ahx")
        entry.size = len(module)
        archive.addfile(entry, io.BytesIO(module))
    tar = packed.getvalue()[:3072]
    inner = zipped({"c.ahx": module})
    return [tar, gzip.compress(tar), bz2.compress(module), lzma.compress(inner), bytes(512) + module + inner]


@cache
def seeds(name):
    small = [_small_project(version) for version in (4201, 4203)]
    module, chime = aodix.ahx.load(MODULE), CHIME.read_bytes()
    module.track_length = 8
    for track in module.tracks:
        track.cells = [cell for cell in track.cells if cell.row < 8]
    short_chime = (
        chime[:12]
        + struct.pack(">I", 320)
        + chime[16:0x28]
        + struct.pack(">4I", 40, 0, 300, 0)
        + chime[0x38:244]
    )
    speech = b"\x80\0\0\x20\x10\0\0\1" + struct.pack(">II", 44100, 2000) + b"\0\0\6\0" + bytes(10) + b"(c)CRI"
    facts = b'{"plugins": [{"unique_id": "Syn1", "outputs": 2, "state": "chunk"}]}'
    described = dict.fromkeys((*SHAPE, "programs", "name"), 2)
    zone = Zone(Sample(b"Seed", bytes(64), 22_050, 60, (4, 20)), range(30, 90), range(128), {17: 250}, ())
    return {
        "aodix": lambda: (
            [shrink(p.to_bytes()) for p in small] + [shrink(legacy_project(n, 3, 2)[0]) for n in range(8)]
        ),
        "json": lambda: [*(each.to_json().encode() for each in (*small, module)), facts],
        "ahx": lambda: [module.to_bytes()],
        "cri": lambda: [
            short_chime,
            speech + (b"\xff\xf5\xe0\xc0" + bytes(40)) * 3 + b"\x80\1\0\x0cAHXE(c)CRI\0\0",
        ],
        "preset": lambda: [preset.data for project in small for preset in aodix.export_presets(project)[0]],
        "table": lambda: [
            data[COUNTS:end]
            for data in (*(p.to_bytes() for p in small), *(legacy_project(n, 2, 2)[0] for n in range(4)))
            for end in (-1, -300, -700)
        ],
        "zip": lambda: [
            zipped(
                {"a/é.adx": b"4XDA" * 9, "../b.adx": b"", "c.zip": zipped({"d.adx": b"4XDA"}, method)}, method
            )[4:]
            for method in (0, 8)
        ],
        "archive": _small_archives,
        "listing": lambda: [b"Path = a.adx\nSize = 3\nModified = 2004-01-02 03:04:05\nCRC = 0000ABCD\n\n"],
        "samples": lambda: [
            b"\1C:\\a\\kick.wav\0" + "D:\\é\\Rhodes.sf2".encode("utf-16-le") + b'"a&amp;b.aif"'
        ],
        "choices": lambda: [
            (ROOT / "tests/stored/sounds-1.txt").read_bytes()[-99:],
            b'"#a" = 3 # b\n[a song]\nx:2=bass',
        ],
        "exports": _small_plugins,
        "soundfont": lambda: [write_soundfont("Seed", {0: [zone], 9: [zone, zone]})],
        "cache": lambda: [
            json.dumps(
                {str(n): {"stamp": [1, 2], "answer": each} for n, each in enumerate(("no", described))}
            ).encode()
        ],
        "record": lambda: [path.read_bytes() for path in sorted(ROOT.glob("tests/stored/rescue-*.json"))],
        "binary": lambda: [
            b"MZ" + bytes(58) + b"\x40\0\0\0PE\0\0\x4c\1",
            b"\x7fELF" + bytes(14) + b"\x3e\0",
            b"\xca\xfe\xba\xbe\0\0\0\2" + bytes(40),
        ],
        "reply": lambda: [json.dumps(described).encode() + b"\n" + bytes(28)],
        "midi": lambda: [aodix.export_midi(project).data for project in small],
    }[name]()


TARGETS = {
    "aodix": project_file,
    "json": json_document,
    "ahx": ahx_module,
    "cri": cri_audio,
    "preset": preset_file,
    "midi": midi_file,
    "table": damaged_table,
    "zip": zip_archive,
    "archive": any_archive,
    "listing": seven_zip_listing,
    "samples": sampler_settings,
    "choices": choices_file,
    "binary": plugin_header,
    "exports": plugin_exports,
    "reply": host_reply,
    "soundfont": soundfont,
    "cache": plugin_cache,
    "record": rescue_record,
}
