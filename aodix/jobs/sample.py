"""`aodix.sample`: the sounds of a song's plugins, as instruments that outlive them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from aodix.audio.options import Host32
from aodix.errors import about_file
from aodix.files.atomic import make_folder
from aodix.files.plugin_folder import PluginFolder
from aodix.files.writing import IfTaken, Writer
from aodix.jobs.opening import Convertible, open_song
from aodix.jobs.options import Options, SongOptions
from aodix.jobs.sounding import open_library
from aodix.sounds.sampled import SampledInstrument
from aodix.support import arguments
from aodix.support.arguments import Progress, StepProgress
from aodix.support.report import Report


@dataclass
class Sampling:
    """The outcome of sampling a song: the `instruments` in `folder`, and a `report` of failures and losses."""

    folder: Path
    instruments: list[SampledInstrument]
    report: Report


def sample(
    source: Convertible,
    folder: str | os.PathLike[str],
    *,
    plugins: str | os.PathLike[str] | PluginFolder,
    host32: Host32 = None,
    force: bool = False,
    progress: Progress | None = None,
    on_step: StepProgress | None = None,
    **options: Unpack[SongOptions],
) -> Sampling:
    """Sample each instrument of a song as an `.sf2` and an `.sfz` file, as `aodix sample` does.

    This runs the code of the `plugins`. Other files of the same names are replaced only with `force`.
    """
    arguments.require_path(folder, "folder")
    arguments.require_type(plugins, str | os.PathLike | PluginFolder, "plugins", "a path")
    arguments.require_flag(force, "force")
    arguments.require_callable(progress, "progress")
    settings = Options.of(options).with_facts_read()
    library = open_library(PluginFolder.of(plugins), host32, settings, on_step)
    assert library
    from aodix.audio.sampling.song import sample_instruments

    song = open_song(source, settings)
    done = Sampling(Path(folder), [], song.report)
    writer = Writer([source, *settings.input_files], force, report=done.report)
    with library, about_file(song.name):
        made = sample_instruments(
            song.project, song.timeline, library, settings.audio, done.report, progress=progress
        )
        for instrument, files in made:
            # An instrument is one whole, since its files count on each other.
            taken = (
                name
                for name, data in files.items()
                if not writer.permits(done.folder / name, IfTaken.KEEP, data)
            )
            if name := next(taken, None):
                done.report.warn(
                    f"{instrument.label} is not written, since {name} exists; --force replaces it"
                )
                done.report.leave_out("instruments whose names are taken")
                continue
            for name, data in files.items():
                make_folder((done.folder / name).parent)
                writer.write(done.folder / name, data, IfTaken.REPLACE)
            done.instruments.append(instrument)
            done.report.leave_out("things that the samples lack", len(instrument.missing))
    return done
