"""Samples the instruments of a song whose plugins survive. One that fails costs nothing else."""

from collections.abc import Collection, Iterator

from aodix.audio.options import SoundOptions
from aodix.audio.plugins.library import AudioSetup, PluginLibrary, RunningPlugin
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.plugins.search import start_plugins
from aodix.audio.sampling.instrument import InstrumentSampler, SampledSound
from aodix.errors import AodixError, PluginError
from aodix.export.gm.choosing import SoundChooser
from aodix.export.gm.sounds import DRUMS
from aodix.export.sampled import SampledInstrument
from aodix.export.song_graph import SongGraph
from aodix.files.names import clean_name
from aodix.model.project import Project
from aodix.support.progress import Progress
from aodix.support.report import Report
from aodix.timeline import Timeline


def sample_instruments(
    project: Project,
    timeline: Timeline,
    library: PluginLibrary,
    sound: SoundOptions,
    report: Report,
    only: Collection[int] | None = None,
    progress: Progress | None = None,
) -> Iterator[tuple[SampledInstrument, dict[str, bytes]]]:
    """Each instrument that plays, or `only` those slots, with its files."""
    graph, chooser = SongGraph(project, timeline), SoundChooser(project, timeline, {})
    playing = {lane[0] for lane in chooser.parts}
    instances = [
        instance
        for slot, instance in project.slots().items()
        if graph.takes_notes(slot) and playing & graph.note_sources(slot) and (only is None or slot in only)
    ]
    setup = AudioSetup(sound.rate, sound.block, timeline.tempos[0].bpm)
    for done, instance in enumerate(instances):
        if progress:
            progress(done, len(instances))
        slot, name = instance.slot, clean_name(instance.label)
        choices = chooser.for_slot(slot, graph.note_sources(slot))
        sampler = InstrumentSampler(
            timeline, graph, slot, setup, {c for c, each in choices.items() if each.program == DRUMS}
        )
        try:
            with library.session():
                running = (
                    start_plugins(library, [instance], setup)[slot] if instance.standard == "VST2" else None
                )
                if not isinstance(running, RunningPlugin):
                    raise running or PluginError(f"it is {instance.standard}, not VST2")
                made = _sampled(
                    sampler, PluginPlayer(running, instance, project, graph.stem_pins(slot)), name
                )
        except AodixError as error:
            report.warn(f"{instance.label} is not sampled: {error.cause}")
            report.leave_out("instruments that could not be sampled")
            continue
        levels = round(made.player_level_db, 2), round(made.difference_db, 1)
        yield (
            SampledInstrument(
                slot, instance.label, f"{name}.sf2", f"{name}.sfz", *levels, tuple(made.missing)
            ),
            made.files,
        )
    if progress:
        progress(len(instances), len(instances))


def _sampled(sampler: InstrumentSampler, player: PluginPlayer, name: str) -> SampledSound:
    try:
        player.wait_until_ready()
        made = sampler.sample(player, name)
    except PluginError as error:
        raise PluginError(f"its plugin {error.cause}") from None
    player.host.close()
    return made
