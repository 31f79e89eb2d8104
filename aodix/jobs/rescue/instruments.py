"""The sampled instruments in a song's folder. Each stays until its plugin can be sampled again."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from aodix.files.journal import Journal, digest
from aodix.files.occupants import Content, holds
from aodix.jobs.opening import OpenedSong
from aodix.jobs.rescue.job import RescueJob
from aodix.jobs.rescue.ledger import INSTRUMENTS, Ledger, StoredSampling

_SHARED = (".sf2", ".wav")  # large, and not edited in place as a project is


def write_sharing(journal: Journal, contents: Mapping[str, Content], written: dict[str, Path]) -> None:
    """Writes files into a song's folder. Samples and fonts that are `written` already become hard links to those."""
    linked, new = dict(contents), {}
    for name, content in contents.items():
        if isinstance(content, bytes) and name.endswith(_SHARED):
            if (twin := written.get(key := digest(content))) and holds(twin, content):
                linked[name] = twin
            else:
                new[key] = journal.folder / name
    journal.write(linked)
    written.update(new)


def update_instruments(job: RescueJob, song: OpenedSong, ledger: Ledger, journal: Journal) -> None:
    """Samples the plugins that played in the audio, unless that is done."""
    audio, earlier = ledger.audio_for(job.suffix), ledger.sampling or StoredSampling()
    if not (job.audio and job.sampling and job.plugins and audio and audio.own_slots):
        return
    files = (name for each in earlier.files.values() for name in each)
    if job.is_unchanged(earlier.basis, for_audio=True) and all(
        (journal.folder / name).exists() for name in files
    ):
        return
    from aodix.audio.sampling.song import sample_instruments

    assert job.library
    sampling = ledger.sampling = StoredSampling(instruments=earlier.instruments, files=earlier.files)
    progress = job.on_step and partial(job.on_step, f"Sampling {ledger.stem}")
    made = sample_instruments(
        song.project,
        song.timeline,
        job.library,
        job.options.audio,
        sampling.report,
        audio.own_slots,
        progress,
        job.shelf,
    )
    for instrument, contents in made:
        named = {f"{INSTRUMENTS}/{name}": data for name, data in contents.items()}
        replaced = sampling.files.get(instrument.slot, [])
        # An instrument is one whole, since its files count on each other.
        if changed := [name for name in dict.fromkeys([*named, *replaced]) if journal.is_users(name)]:
            journal.kept += changed
            continue
        sampling.instruments = [each for each in sampling.instruments if each.slot != instrument.slot]
        write_sharing(journal, named, job.sample_files)
        sampling.instruments.append(instrument)
        sampling.files[instrument.slot] = list(named)
    sampling.instruments.sort(key=lambda each: each.slot)
    sampling.basis = job.basis(
        audio.basis.plugin_paths, whole_folder=audio.basis.whole_folder, for_audio=True
    )
