"""Samples the instruments of a song whose plugins survive. One that fails costs nothing else."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from aodix.audio.options import AudioOptions
from aodix.audio.plugins.library import AudioSetup, PluginLibrary, RunningPlugin
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.plugins.search import start_plugins
from aodix.audio.sampling.instrument import InstrumentSampler
from aodix.audio.sampling.shelf import Shelf
from aodix.edit.wiped_paths import surviving_path
from aodix.errors import AodixError, PluginError
from aodix.files.binaries import binary_of
from aodix.files.journal import digest
from aodix.model.instance import ChunkState, Instance
from aodix.model.project import Project
from aodix.sounds.gm.choosing import SoundChooser
from aodix.sounds.gm.sounds import DRUMS
from aodix.sounds.labels import patch_labels
from aodix.sounds.sampled import SampledInstrument
from aodix.sounds.song_graph import SongGraph
from aodix.support.arguments import Progress
from aodix.support.report import Report
from aodix.timeline import Timeline


class _NotStartedError(PluginError):
    """A plugin could not be started. Its cause is a whole clause, not words to follow "its plugin"."""


def sample_instruments(
    project: Project,
    timeline: Timeline,
    library: PluginLibrary,
    options: AudioOptions,
    report: Report,
    only: Collection[int] | None = None,
    progress: Progress | None = None,
    shelf: Path | None = None,
) -> Iterator[tuple[SampledInstrument, dict[str, bytes]]]:
    """Samples each instrument that plays, or `only` those slots, and yields it with its files.

    The `shelf` is a scratch folder. Songs that share it and the `library`'s folder record equal sounds only once.
    """
    graph, chooser = SongGraph(project, timeline), SoundChooser(project, timeline, {})
    playing = {lane[0] for lane in chooser.parts}
    instances = [
        instance
        for slot, instance in project.slots().items()
        if graph.takes_notes(slot) and playing & graph.note_sources(slot) and (only is None or slot in only)
    ]
    labels = patch_labels(project, timeline, graph)
    for done, instance in enumerate(instances):
        if progress:
            progress(done, len(instances))
        slot, sources = instance.slot, graph.note_sources(instance.slot)
        drum_channels = {c for c, each in chooser.for_slot(slot, sources).items() if each.program == DRUMS}
        times = [note.time for lane, notes in chooser.parts.items() if lane[0] in sources for note in notes]
        setup, pins = (
            AudioSetup(options.rate, options.block, _usual_tempo(timeline, times)),
            graph.stem_pins(slot),
        )
        sampler = InstrumentSampler(timeline, graph, slot, setup, drum_channels)
        start = partial(_start, library, instance, project, setup, pins)
        try:
            with library.session():
                made = sampler.sample(start, labels[slot], Shelf(shelf, _key(library, instance, setup, pins)))
        except AodixError as error:
            is_running = isinstance(error, PluginError) and not isinstance(error, _NotStartedError)
            report.warn(
                f"{instance.label} is not sampled: {'its plugin ' if is_running else ''}{error.cause}"
            )
            report.leave_out("instruments that could not be sampled")
            continue
        yield made
    if progress:
        progress(len(instances), len(instances))


def _usual_tempo(timeline: Timeline, times: list[int]) -> float:
    """The tempo at most of those ticks. A plugin's delay or LFO may follow it."""
    starts = [tempo.time for tempo in timeline.tempos]
    return Counter(timeline.tempos[bisect_right(starts, time) - 1].bpm for time in times).most_common(1)[0][0]


def _start(
    library: PluginLibrary, instance: Instance, project: Project, setup: AudioSetup, pins: list[int]
) -> PluginPlayer:
    if instance.standard != "VST2":
        raise _NotStartedError(f"it is {instance.standard}, not VST2")
    running = start_plugins(library, [instance], setup)[instance.slot]
    if not isinstance(running, RunningPlugin):
        raise _NotStartedError(running.cause)
    player = PluginPlayer(running, instance, project, pins)
    player.wait_until_ready()
    return player


def _key(library: PluginLibrary, instance: Instance, setup: AudioSetup, pins: list[int]) -> str:
    """A digest of all that decides an instrument's sound.

    The files of its name, its ID and its shape decide which plugin is started.
    """
    files = []
    for path in library.folder.namesakes(surviving_path(instance)) if library.folder else []:
        with suppress(OSError):
            status = binary_of(Path(path)).stat()
            files.append((path, status.st_size, status.st_mtime_ns))
    state = instance.state
    saved = (
        digest(state.data) if isinstance(state, ChunkState) else [each.values for each in instance.programs]
    )
    plugin = files, instance.unique_id, instance.outputs, instance.parameters, instance.layout == "ambiguous"
    return digest(ascii((plugin, saved, instance.program, setup, pins)).encode())[:32]
