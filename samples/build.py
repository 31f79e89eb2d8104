"""Builds the samples through the API: `python samples/build.py`. The music is our own; the plugins are made up."""

import math
import struct
from pathlib import Path

import aodix
from aodix import ahx
from aodix.cri import structs as cri_structs
from aodix.cri.adpcm import coefficients

BEAT = 192
BAR = 4 * BEAT
LEAD, KEYS, BASS, DRUMS, DELAY, REVERB, LIMITER = range(7)

# (key, beats); key 0 is a rest. The chords are Am F C G in the verse and F G Em Am in the chorus.
VERSE = [
    *[(76, 1), (74, 0.5), (72, 0.5), (69, 1.5), (71, 0.5)],
    *[(72, 1), (77, 1), (76, 1.5), (0, 0.5)],
    *[(76, 1), (79, 0.5), (76, 0.5), (72, 1), (74, 0.5), (76, 0.5)],
    *[(74, 1.5), (71, 0.5), (67, 1.5), (0, 0.5)],
]
CHORUS = [
    *[(81, 1.5), (79, 0.5), (77, 1), (72, 1)],
    *[(74, 0.5), (79, 0.5), (83, 1), (81, 1), (79, 1)],
    *[(79, 1.5), (76, 0.5), (71, 1), (74, 1)],
    *[(72, 0.5), (71, 0.5), (69, 2.5), (0, 0.5)],
]
# Transposition from A, and whether the chord is minor.
VERSE_CHORDS = [(0, True), (-4, False), (3, False), (-2, False)]
CHORUS_CHORDS = [(-4, False), (-2, False), (-5, True), (0, True)]


def _add_plugins(project: aodix.Project) -> None:
    plugins = ["Glass Lead", "Felt Keys", "Round Bass", "Small Kit", "Tape Delay", "Hall Reverb", "Limiter"]
    for slot, name in enumerate(plugins):
        program = aodix.Program(name="First Light", values=[0.5, 0.25 + slot / 16, 0.75, 1.0])
        is_sampler = slot == DRUMS
        project.instances.append(
            aodix.Instance(
                slot=slot,
                name=name,
                path=f"C:\\VST\\{name.replace(' ', '')}.dll",
                unique_id=int.from_bytes(f"Smp{slot}".encode(), "big"),
                state=aodix.ChunkState(data=b"kit=small;tune=0")
                if is_sampler
                else aodix.ProgramsState(programs=[program]),
                controllers=[74 if slot == KEYS else None, None, None, None],
                x=-360 if slot <= DRUMS else -560 + 100 * slot,
                y=-120 + 60 * slot,
            )
        )
    routing = project.routing
    for source, target, db in [
        (LEAD, DELAY, 0), (DELAY, LIMITER, -3), (DELAY, REVERB, -12), (KEYS, LIMITER, -6), (KEYS, REVERB, -9),
        (BASS, LIMITER, -2), (DRUMS, LIMITER, -4), (REVERB, LIMITER, -6), (LIMITER, aodix.OUTPUT, 0),
    ]:  # fmt: skip
        routing.connect(source, target, db=db)


def _add_patterns(project: aodix.Project) -> None:
    def note(pattern: int, slot: int, beat: float, beats: float, key: int, velocity: int) -> None:
        channel = 9 if slot == DRUMS else slot
        time, length = round(beat * BEAT), round(beats * BEAT)
        length -= (time + length) % BAR == 0  # Aodix 4.2.0.1 never releases a note that ends with its call
        project.events.append(
            aodix.Note(
                pattern=pattern,
                track=key % 4,
                time=time,
                length=length,
                instance=slot,
                channel=channel,
                key=key,
                velocity=velocity,
            )
        )

    for index, name in enumerate(["Verse", "Chorus", "Minor", "Major", "Bass", "Beat"], 1):
        project.pattern(index).name = name
    for pattern, tune in ((1, VERSE), (2, CHORUS)):
        beat = 0.0
        for key, beats in tune:
            if key:
                note(pattern, LEAD, beat, beats * 0.95, key, 104 if beat % 2 == 0 else 90)
            beat += beats
    for pattern, third in ((3, 60), (4, 61)):
        for step, key in enumerate([57, 64, 69, third + 12, 64, third, 69, 64]):
            note(pattern, KEYS, step / 2, min(1, 4 - step / 2), key, 78 if step % 4 == 0 else 62)
    for beat, beats, key in [(0, 1.25, 45), (1.5, 0.4, 45), (2, 1, 40), (3, 0.4, 45), (3.5, 0.4, 52)]:
        note(5, BASS, beat, beats, key, 96)
    for step in range(8):
        note(6, DRUMS, step / 2, 0.2, 46 if step == 7 else 42, 56 if step % 2 else 72)
    for beat, key in [(0, 36), (1, 38), (1.5, 36), (2, 36), (3, 38)]:
        note(6, DRUMS, beat, 0.25, key, 100)


def first_light() -> aodix.Project:
    """Eighteen bars in A minor: intro, verse, a faster chorus twice, and a last chord."""
    project = aodix.Project(name="First Light", comment="A sample for aodix", tempo=104)
    _add_plugins(project)
    _add_patterns(project)
    song, events = project.pattern(0), project.events
    for track, name in enumerate(["Melody", "Chords", "Bass", "Drums", "Control"]):
        song.track(track).name = name
    song.stop = 18 * BAR
    song.markers = [aodix.Marker(index=index, time=bar * BAR) for index, bar in enumerate([4, 8, 16], 1)]

    def call(track: int, bar: int, bars: int, pattern: int, transpose: int = 0, louder: int = 0) -> None:
        shifts = {"transpose": transpose, "velocity_offset": louder}
        events.append(
            aodix.Call.model_validate(
                {"track": track, "time": bar * BAR, "length": bars * BAR, "target": pattern} | shifts
            )
        )

    for bar, (shift, minor) in enumerate(VERSE_CHORDS * 2 + CHORUS_CHORDS * 2):
        call(1, bar, 1, 3 if minor else 4, shift)
        if bar >= 2:
            call(2, bar, 1, 5, shift)
        if bar >= 4:
            call(3, bar, 1, 6, louder=0 if bar >= 8 else -20)
    call(0, 4, 4, 1)
    call(0, 8, 4, 2)
    call(0, 12, 4, 2, louder=12)
    for track, slot, key in [
        (0, LEAD, 81),
        (1, KEYS, 57),
        (1, KEYS, 64),
        (1, KEYS, 71),
        (1, KEYS, 72),
        (2, BASS, 33),
    ]:
        events.append(
            aodix.Note(
                track=track, time=16 * BAR, length=2 * BAR, instance=slot, channel=slot, key=key, velocity=84
            )
        )
    for slot, sound in [(LEAD, 11), (KEYS, 4), (BASS, 33)]:  # General MIDI programs
        events.append(aodix.MidiMessage(track=4, instance=slot, status=0xC0 | slot, data1=sound))
    events += [
        aodix.TempoChange(track=4, time=bar * BAR, bpm=bpm) for bar, bpm in [(0, 104), (8, 112), (16, 96)]
    ]
    events += [
        aodix.Automation(track=4, time=beat * BEAT, instance=KEYS, parameter=0, value=60 + 12 * beat)
        for beat in range(16)
    ]
    return project


def first_light_module() -> ahx.Module:
    """The verse as a chip tune: lead, arpeggio, bass and noise."""
    lead, beat = [], 0.0
    for key, beats in VERSE:
        row = round(beat * 4)
        lead.append(ahx.Cell(row=row, note=key - 35, instrument=1) if key else ahx.Cell(row=row, command=0xC))
        beat += beats
    bars = list(enumerate(VERSE_CHORDS))
    chords = [
        ahx.Cell(row=16 * bar + row, note=34 + shift, instrument=2 if minor else 3)
        for bar, (shift, minor) in bars
        for row in (0, 6, 12)
    ]
    bass = [
        ahx.Cell(row=16 * bar + row, note=34 + shift, instrument=4)
        for bar, (shift, _) in bars
        for row in (0, 6, 8, 14)
    ]
    hats = [ahx.Cell(row=row, note=49, instrument=5) for row in range(2, 64, 4)]

    def plucked(name: str, ticks: int, wavelength: int, playlist: list[ahx.Step]) -> ahx.Instrument:
        return ahx.Instrument(
            name=name,
            volume=48,
            wavelength=wavelength,
            release_ticks=ticks,
            release_level=0,
            playlist=playlist,
        )

    def arpeggio(third: int) -> list[ahx.Step]:
        return [ahx.Step(note=1, waveform=3), ahx.Step(note=1 + third), ahx.Step(note=8, effect_a=5)]

    return ahx.Module(
        title="First Light (chip)",
        track0_stored=False,
        positions=[ahx.Position(tracks=(0, 2, 3, 4)), ahx.Position(tracks=(1, 2, 3, 4))],
        tracks=[ahx.Track(), *(ahx.Track(cells=cells) for cells in (lead, chords, bass, hats))],
        instruments=[
            ahx.Instrument(
                name="lead",
                wavelength=2,
                vibrato_delay=12,
                vibrato_depth=2,
                vibrato_speed=8,
                playlist=[ahx.Step(note=1, waveform=2)],
            ),
            plucked("minor", 24, 3, arpeggio(3)),
            plucked("major", 24, 3, arpeggio(4)),
            plucked("bass", 18, 4, [ahx.Step(note=1, waveform=1)]),
            plucked("hat", 3, 3, [ahx.Step(note=1, waveform=4)]),
        ],
    )


def chime() -> bytes:
    """One second of a bell as mono CRI ADX, looping from its middle."""
    rate, count = 22_050, 22_048
    wave = [
        sum(6000 * math.exp(-3 * n / rate) * math.sin(math.tau * hz * n / rate) for hz in (440, 660, 880))
        for n in range(count)
    ]
    k1, k2 = coefficients(500, rate)
    frames, h1, h2 = bytearray(), 0, 0
    for start in range(0, count, 32):
        window = [h2, h1, *wave[start : start + 32]]
        scale = 1 + int(
            max(abs(window[i + 2] - (k1 * window[i + 1] + k2 * window[i]) / 4096) for i in range(32)) / 7
        )
        nibbles = []
        for sample in window[2:]:
            predicted = (k1 * h1 + k2 * h2) >> 12
            nibbles.append(min(max(round((sample - predicted) / scale), -8), 7))
            h2, h1 = h1, nibbles[-1] * scale + predicted
        frames += struct.pack(">H", scale - 1) + bytes(
            a << 4 & 0xF0 | b & 15 for a, b in zip(nibbles[::2], nibbles[1::2], strict=True)
        )
    sound = {"channels": 1, "sample_rate": rate, "sample_count": count, "cutoff": 500}
    coding = {"encoding": 3, "frame_size": 18, "bits_per_sample": 4, "version": 4, "flags": 0}
    header = cri_structs.HEADER.build({"signature_end": 60, **sound, **coding})
    header += cri_structs.HISTORY.build({"samples": [[0, 0]]}, channels=1)
    loop = {"start": 11_040, "start_offset": 64 + 345 * 18, "end": count, "end_offset": 64 + len(frames)}
    header += cri_structs.LOOP_BLOCK.build({"alignment_samples": 0, "unused": 1, "flag": b"\0\0\0\1", **loop})
    return bytes(header.ljust(58, b"\0") + cri_structs.SIGNATURE + frames + b"\x80\x01\0\x0e" + bytes(14))


if __name__ == "__main__":
    folder = Path(__file__).parent
    for suffix in (".adx", ".adxl"):
        first_light().save(folder / f"first-light{suffix}")
    first_light_module().save(folder / "first-light-chip.ahx")
    (folder / "chime-cri.adx").write_bytes(chime())
