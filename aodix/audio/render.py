"""A project to its mix and stems."""

from functools import partial

from aodix.audio.aodix_timing import AodixSchedule
from aodix.audio.audio_files import audio_file, side_by_side
from aodix.audio.exact_timing import ExactSchedule
from aodix.audio.formats import AudioFormat
from aodix.audio.lineup import Lineup
from aodix.audio.mixer import Mixer
from aodix.audio.options import AudioOptions, StandInOptions
from aodix.audio.players import Channels
from aodix.audio.plugins.library import AudioSetup, PluginLibrary
from aodix.audio.ring_out import RingOut
from aodix.audio.schedule import Schedule, Span, spans
from aodix.audio.stand_ins import StandIns
from aodix.audio.stem_files import StemFiles, WantedStem
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.model.project import Project
from aodix.sounds.gm.choosing import asked_for
from aodix.sounds.song_graph import SongGraph
from aodix.support.limits import Limits
from aodix.support.messages import Remedy, advised
from aodix.support.report import Report
from aodix.timeline import Timeline


def render_project(
    project: Project,
    timeline: Timeline,
    target: AudioTarget,
    options: AudioOptions,
    choices: StandInOptions,
    library: PluginLibrary | None,
    limits: Limits,
) -> Rendered:
    """Renders a timeline of the project to the target's mix and stems. Plugins run only with a `library`."""
    attempt = partial(_render, project, timeline, target, options, choices, library, limits)
    return library.with_shared_hosts(attempt) if library else attempt()


def _render(
    project: Project,
    timeline: Timeline,
    target: AudioTarget,
    options: AudioOptions,
    choices: StandInOptions,
    library: PluginLibrary | None,
    limits: Limits,
) -> Rendered:
    report, graph = timeline.report.copy(), SongGraph(project, timeline)
    asked_for(choices.instrument or {}, timeline.instance_names)  # a wrong name is an error before any work
    schedule = _schedule(project, timeline, options, limits, report)
    ring_out = RingOut(
        schedule.end + round(options.shortest_tail * options.rate), schedule.frames, options.rate
    )
    minutes = ring_out.length / options.rate / 60
    limits.enforce("audio_minutes", minutes, f"it lasts {minutes:,.0f} minutes")
    _warn_of_silence(graph, timeline, report)

    form = AudioFormat.for_target(target, options)
    master = graph.mix_pins(as_aodix=options.timing == "aodix")
    form.require_room(len(master), schedule.frames)
    pins = {slot: graph.stem_pins(slot) for slot in sorted(graph.running) if graph.instances[slot].outputs}
    wanted = {slot: WantedStem(graph.instances[slot].label, len(pins[slot])) for slot in pins}
    stems = StemFiles(target, form, wanted, schedule.frames, report)
    stand_ins = StandIns(project, timeline, graph, schedule, choices, limits) if choices.stand_ins else None
    setup = AudioSetup(options.rate, options.block, timeline.tempos[0].bpm)
    lineup = Lineup(project, graph, schedule, setup, stand_ins, report, with_stems=bool(stems.wanted))

    def add_to_stem(slot: int, span: Span, channels: Channels) -> None:
        if slot in stems:
            stems.add(slot, side_by_side(channels, pins[slot], span.frames))

    # The mix is put in place before the stems, which then cannot take its room on the disk.
    with stems.opened(), audio_file(target.writer, target.destination, form, len(master)) as mix:
        lineup.assemble(library)
        expected = ring_out.length
        for span, channels in Mixer(lineup, add_to_stem).mix(spans(schedule)):
            mix.add(samples := side_by_side(channels, master, span.frames))
            ring_out.hear(samples)
            mix.write_until(ring_out.length)
            stems.write_until(ring_out.length)
            if target.progress:
                target.progress(min(span.end, expected), expected)
            if ring_out.is_over:
                break
        lineup.close(library)

    form.warn_of_peak(mix.peak, stems.peak, report)
    if form.stored_channels(len(master)) < len(master):
        report.warn(f"the song's {len(master)} channels are mixed to stereo; .wav keeps them apart")
    if ring_out.is_cut and options.timing == "exact":
        cut = f"the song still sounds {options.longest_tail:g} s after its end, and is cut there"
        report.warn(advised(cut, "--tail SECONDS lets it ring longer", Remedy.LONGER_TAIL))
    return Rendered(
        b"",
        form.summary(len(master), mix.frames, mix.peak) + stems.summary(),
        report,
        stems=stems.written,
        peak=mix.peak,
        frames=mix.frames,
        plugin_ids={plugin.description.unique_id for plugin in lineup.plugins.values()},
        plugin_files=lineup.plugin_files,
        channels=form.stored_channels(len(master)),
        stem_channels={slot: form.stored_channels(len(pins[slot])) for slot in stems.written},
        gain=mix.gain,
        stem_gain=stems.gain,
        awaits_runtime=lineup.awaits_runtime,
        mistaken_slots=lineup.mistaken_slots,
        stem_problems=stems.problems,
    )


def _schedule(
    project: Project, timeline: Timeline, options: AudioOptions, limits: Limits, report: Report
) -> Schedule:
    if options.timing == "exact":
        return ExactSchedule(timeline, options.rate, options.block, options.longest_tail)
    if project.find_pattern(timeline.root).stop <= 0:
        report.warn("Aodix does not bounce without a stop marker; this render ends with the last event")
    return AodixSchedule(project, timeline, options.rate, options.block, options.longest_tail, limits)


def _warn_of_silence(graph: SongGraph, timeline: Timeline, report: Report) -> None:
    report.leave_out(
        "notes for empty slots", sum(note.instance not in graph.instances for note in timeline.notes)
    )
    if not graph.master_pins():
        report.warn("nothing is wired to the master output, so the mix is silent")
    if stuck := [each.label for slot, each in graph.instances.items() if slot not in graph.running]:
        report.warn(f"a feedback loop silences {', '.join(stuck)}, as in Aodix Enhanced")
