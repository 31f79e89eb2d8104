"""Estimates the room that a rescue with audio will take, before it starts."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from aodix.errors import FileError
from aodix.files import atomic
from aodix.jobs.rescue.audio import is_current
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import Ledger
from aodix.jobs.rescue.profile import Profile
from aodix.support.messages import Remedy, advised
from aodix.support.words import size

# What is likely, and the least: silence packs to nearly nothing. In bytes, or for FLAC as a share of WAV.
_SONG_WITHOUT_AUDIO = (4.5e6, 2.9e6)
_SAMPLED_INSTRUMENT = (15e6, 0)
_FLAC_SHARE = (0.35, 0.02)
_LISTENING_SECOND = (14_000, 1000)
_FLOAT_BYTES = 4


class Space(NamedTuple):
    """The bytes that a rescue `likely` needs, the `least` that it can need, and those that are `free`, if known."""

    likely: int
    least: int
    free: int | None

    def __str__(self) -> str:
        text = f"this rescue needs about {size(self.likely)}"
        if self.free is None:
            return text
        return f"{text}, and {size(self.free)} are free" + (", so it may not fit" * (self.likely > self.free))

    def require_room(self, top: Path) -> None:
        if self.free is not None and self.least > self.free:
            lacking = f"this rescue needs about {size(self.likely)}, but only {size(self.free)} are free"
            advice = (
                "choose another drive, or less audio: --audio-format flac or mp3, --no-stems, --newest-only"
            )
            raise FileError(advised(lacking, advice, Remedy.LESS_AUDIO), file=str(top))


class SongToMake(NamedTuple):
    """A song with its own `job`, and its `folder` with the `ledger` that is there."""

    job: RescueJob
    profile: Profile
    folder: Path
    ledger: Ledger | None


def estimate(top: Path, songs: Iterable[SongToMake]) -> Space:
    """Estimates the room for these songs in the folder `top`.

    Audio that is replaced needs its room twice for a moment, and so does audio that waits to be levelled.
    """
    links, totals, passing, renders = _has_links(top), [0.0, 0.0], [0.0, 0.0], set()
    for job, profile, folder, ledger in songs:
        earlier = ledger and ledger.audio_for(job.suffix)
        is_rendered = job.audio and not (earlier and is_current(earlier, job, folder))
        music = repr([(part.music, part.settings) for part in profile.parts])
        is_shared = links and music in renders  # then its stems are those of another version
        renders.add(music if is_rendered else "")
        replaced = sum(_size_of(folder / name) for name in earlier.files) if earlier else 0
        for case in (0, 1):
            totals[case] += 0 if ledger else _SONG_WITHOUT_AUDIO[case]
            if job.audio and job.sampling and job.plugins and not (ledger and ledger.sampling):
                found = [part for part in profile.parts if part.channels and job.plugins.namesakes(part.file)]
                totals[case] += len(found) * _SAMPLED_INSTRUMENT[case]
            if is_rendered:
                once, spooled = _audio_bytes(job, profile, case)
                # The DAWproject holds a copy, and Ardour's session another where the disk has no links.
                copies = 1 if job.is_for_listening else 2 if links else 3
                totals[case] += max(once - replaced, 0) * (copies - is_shared)
                passing[case] = max(passing[case], min(once, replaced) + spooled)
    free = None
    with suppress(OSError):
        free = shutil.disk_usage(top).free
    return Space(round(totals[0] + passing[0]), round(totals[1] + passing[1]), free)


def _audio_bytes(job: RescueJob, profile: Profile, case: int) -> tuple[float, float]:
    """The size of one song's mix and stems, and of the spool that they need first."""
    chosen, form = job.options.audio, job.audio_format
    files = [profile.mix_channels, *(profile.stem_channels if job.stems else ())]
    seconds = profile.seconds + chosen.shortest_tail
    if seconds > 60 * job.options.limits.audio_minutes:  # it will be refused
        return 0, 0
    samples = seconds * chosen.rate * sum(map(form.stored_channels, files))
    spooled = samples * _FLOAT_BYTES * form.gain_depends_on_peak
    if form.bits is None:
        return seconds * len(files) * _LISTENING_SECOND[case], spooled
    return samples * form.bits / 8 * (_FLAC_SHARE[case] if form.suffix == ".flac" else 1), spooled


def _has_links(folder: Path) -> bool:
    """Whether two names can share a file there. On FAT and exFAT they cannot."""
    first, second = atomic.scratch_in(folder), atomic.scratch_in(folder)
    try:
        first.touch()
        os.link(first, second)
    except OSError:
        return False
    finally:
        atomic.discard(first)
        atomic.discard(second)
    return True


def _size_of(file: Path) -> int:
    with suppress(OSError):
        return file.stat().st_size
    return 0
