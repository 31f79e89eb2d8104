"""A project to its mix and stems."""

from contextlib import ExitStack
from pathlib import Path

from aodix.audio.aodix_timing import AodixSchedule
from aodix.audio.band import Band
from aodix.audio.exact_timing import ExactSchedule
from aodix.audio.library import Format, PluginLibrary
from aodix.audio.mixer import Mixer, running_order
from aodix.audio.options import SoundOptions, StandInOptions
from aodix.audio.players import Channels
from aodix.audio.schedule import Schedule, Span, spans
from aodix.audio.sound_files import require_room, sound_file
from aodix.audio.stand_ins import StandIns
from aodix.errors import FileError
from aodix.export.gm.casting import asked_for
from aodix.files.atomic import make_folder
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.files.names import clean_name
from aodix.files.writing import Destination, IfTaken
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.values import NAME_SIZE
from aodix.model.wire import MASTER_PINS, OUTPUT, Wire
from aodix.support import codepages
from aodix.support.limits import Limits
from aodix.support.report import Report
from aodix.support.words import clock, counted, decibels
from aodix.timeline import Timeline


def render_project(
    project: Project,
    timeline: Timeline,
    target: AudioTarget,
    settings: SoundOptions,
    choices: StandInOptions,
    given: PluginLibrary | None,
    limits: Limits,
) -> Rendered:
    writer, destination, suffix, _, progress = target
    report, rate = timeline.report.copy(), settings.rate
    asked_for(choices.instrument or {}, timeline.instance_names)
    schedule = _schedule(project, timeline, settings, limits, report)
    instances, wires = _graph(project, timeline, report)
    master = sorted(
        {w.target_pin for w in wires if w.target == OUTPUT and w.kind == "audio"} & set(range(MASTER_PINS))
    )
    if not master:
        report.warn("nothing is wired to the master output, so the mix is silent")
    running = running_order(instances, wires)
    if stuck := [each.label for slot, each in instances.items() if slot not in running]:
        report.warn(f"a feedback loop silences {', '.join(stuck)}, as in Aodix Enhanced")
    stems = _stem_paths({slot: instances[slot] for slot in sorted(running)}, target, suffix, destination)
    for channels in (len(master) or 2, *(instances[slot].outputs for slot in stems)):
        require_room(suffix, channels, schedule.frames)

    stand_ins = None
    if choices.stand_ins:
        stand_ins = StandIns(
            project, timeline, schedule, rate, choices.soundfont, choices.instrument or {}, limits
        )
    form = Format(rate, settings.block, timeline.tempos[0].bpm)
    band = Band(
        project,
        {s: instances[s] for s in sorted(running)},
        wires,
        stand_ins,
        form,
        report,
        all_pins=bool(stems),
    )
    library = given or PluginLibrary(None, None, limits)
    with library, ExitStack() as files:
        mix = files.enter_context(
            sound_file(writer, IfTaken.REPLACE, destination, suffix, master or (0, 1), rate, schedule.frames)
        )
        players = band.assemble(library)
        if stems and target.stems:
            make_folder(Path(target.stems))
        stem_files = {
            slot: files.enter_context(
                sound_file(
                    writer, IfTaken.KEEP, path, suffix, range(instances[slot].outputs), rate, schedule.frames
                )
            )
            for slot, path in stems.items()
        }

        def write_stem(slot: int, span: Span, channels: Channels) -> None:
            if slot in stem_files:
                stem_files[slot].add(span, channels)

        for span, sound in Mixer(instances, wires, players, band.take_over, write_stem).mix(spans(schedule)):
            mix.add(span, sound)
            if progress:
                progress(span.start + span.frames, schedule.frames)
        band.close(library)

    if (peak := max([mix.peak, *(each.peak for each in stem_files.values() if suffix == ".flac")])) > 1:
        fate = (
            "FLAC clips it; .wav keeps it"
            if suffix == ".flac"
            else "the file keeps it, but a player will clip it"
        )
        report.warn(f"the peak is {decibels(peak)} above full scale; {fate}")
    sound_of = f"{counted(len(mix.pins), 'channel')}, {rate:,} Hz, {clock(schedule.frames / rate)}"
    summary = (
        f"{sound_of}, peak {decibels(mix.peak)}"
        + f", {counted(len(stems), 'stem')} in {target.stems}" * bool(stems)
    )
    rendered = Rendered(b"", summary, report)
    rendered.stems, rendered.peak, rendered.frames = stems, mix.peak, schedule.frames
    rendered.plugin_ids = {plugin.description.unique_id for plugin in band.plugins.values()}
    rendered.stems = {slot: path for slot, path in stems.items() if path not in writer.kept}
    rendered.channels, rendered.stem_channels = len(mix.pins), {s: len(f.pins) for s, f in stem_files.items()}
    rendered.plugin_files = {s: p.path for s, p in band.plugins.items() if players[s] is p}
    return rendered


def _schedule(
    project: Project, timeline: Timeline, settings: SoundOptions, limits: Limits, report: Report
) -> Schedule:
    form = settings.rate, settings.block, settings.tail_seconds
    schedule: Schedule
    if settings.timing == "exact":
        schedule = ExactSchedule(timeline, *form)
    else:
        schedule = AodixSchedule(project, timeline, *form, limits)
        if project.find_pattern(timeline.root).stop <= 0:
            report.warn("Aodix does not bounce without a stop marker; this render ends with the last event")
    minutes = schedule.frames / settings.rate / 60
    limits.enforce("audio_minutes", minutes, f"it lasts {minutes:,.0f} minutes")
    return schedule


def _graph(project: Project, timeline: Timeline, report: Report) -> tuple[dict[int, Instance], list[Wire]]:
    """The instances and wires, with a stand-in's for each slot whose plugin damage took, or that never had one."""
    instances, wires = project.slots(), list(project.wires)
    played = {note.instance for note in timeline.notes} | {each.instance for each in timeline.messages}
    fed = {wire.target for wire in wires if wire.kind == "audio" and isinstance(wire.target, int)}
    for slot in sorted((played | fed) - instances.keys()):
        if project.may_have_lost(slot) or not project.instances:
            name = codepages.shorten(
                timeline.instance_names.get(slot, "(unknown plugin)"), NAME_SIZE, "utf-8"
            )
            instances[slot] = Instance(slot=slot, name=name, outputs=2)
            wires += [Wire(source=slot, source_pin=pin, target=OUTPUT, target_pin=pin) for pin in (0, 1)]
        else:
            report.leave_out("notes for empty slots", sum(note.instance == slot for note in timeline.notes))
    return instances, wires


def _stem_paths(
    instances: dict[int, Instance], target: AudioTarget, suffix: str, mix: Destination
) -> dict[int, Path]:
    if target.stems is None:
        return {}
    paths = {
        s: Path(target.stems, clean_name(each.label) + suffix)
        for s, each in instances.items()
        if each.outputs
    }
    for path in paths.values():
        if isinstance(mix, str | Path) and path.absolute() == Path(mix).absolute():
            raise FileError("a stem has the same name as the mix; choose another with -o", file=str(path))
    return paths
