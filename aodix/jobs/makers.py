"""Makes each output format from an opened file. Exporters are imported only when they are used."""

from typing import TYPE_CHECKING

from aodix.files.exports import Export
from aodix.jobs.opening import OpenedAudio, OpenedModule, OpenedSong
from aodix.jobs.options import MidiOptions
from aodix.support.midi import SoundChoices
from aodix.support.report import Report
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.files.audio_target import AudioTarget


def midi(song: OpenedSong) -> Export:
    return midi_with(song, song.options.midi, song.options.stand_ins.instrument)


def midi_with(song: OpenedSong, chosen_midi: MidiOptions, sounds: SoundChoices | None) -> Export:
    if isinstance(song, OpenedModule):
        from aodix.ahx.midi import export_midi as export_module

        chosen = song.options.module
        return export_module(
            song.model,
            chosen.subsong,
            arpeggios=chosen.arpeggios,
            drums=chosen.drums,
            tracks=chosen_midi.tracks,
            instruments=chosen_midi.instruments,
            instrument=sounds,
            limits=song.options.limits,
        )
    from aodix.export.midi import export_midi

    return export_midi(
        song.project,
        song.timeline,
        tracks=chosen_midi.tracks,
        channels=chosen_midi.channels,
        automation=chosen_midi.automation,
        instruments=chosen_midi.instruments,
        instrument=sounds,
    )


def ardour(song: OpenedSong) -> Export:
    from aodix.export.ardour.session import export_ardour

    chosen = song.options.stand_ins
    return export_ardour(
        song.project,
        song.timeline,
        stand_ins=chosen.stand_ins,
        soundfont=chosen.soundfont,
        instrument=chosen.instrument,
    )


def dawproject(song: OpenedSong) -> Export:
    from aodix.export.dawproject import export_dawproject

    return export_dawproject(song.project, song.timeline)


def reaper(song: OpenedSong) -> Export:
    from aodix.export.reaper import export_reaper

    return export_reaper(song.project, song.timeline)


def page(song: OpenedSong, index_link: str | None = None) -> Export:
    from aodix.export.midi import export_midi
    from aodix.page.song import song_page

    midi_file, sounds = (
        export_midi(song.project, song.timeline, channels="auto"),
        song.options.stand_ins.instrument,
    )
    is_module = isinstance(song, OpenedModule)
    return song_page(
        song.project, song.timeline, midi_file, song.stem, index_link, sounds, is_module=is_module
    )


def routing_graph(song: OpenedSong) -> Export:
    from aodix.page.graph import export_routing

    return export_routing(song.project)


def project(song: OpenedSong) -> Export:
    return _for_aodix(song, song.project.to_bytes())


def packed_project(song: OpenedSong) -> Export:
    return _for_aodix(song, song.project.to_bytes(compress=True))


def project_json(song: OpenedSong) -> Export:
    return _project_export(song, song.project.to_json().encode())


def module(song: OpenedModule) -> Export:
    return _module_export(song, song.model.to_bytes())


def module_json(song: OpenedModule) -> Export:
    return _module_export(song, song.model.to_json().encode())


def audio_header(audio: OpenedAudio) -> Export:
    report = Report(warnings=audio.model.warnings)
    report.leave_out("samples", audio.model.intact_sample_count)
    return Export(audio.model.to_json().encode(), "the header", report)


def decoded_audio(audio: OpenedAudio, target: "AudioTarget") -> Export:
    from aodix.cri.wav import save_wav

    options = audio.options
    looping = options.looping.loops, options.looping.fade
    report = save_wav(
        audio.model,
        target.writer,
        target.destination,
        options.cri.key,
        *looping,
        options.limits,
        target.progress,
    )
    return Export(b"", report.changes.pop(), report)


def audio(song: OpenedSong, target: "AudioTarget") -> Export:
    """Renders the song with stand-ins. A conversion never runs a plugin."""
    from aodix.jobs.sounding import render_song

    return render_song(song, target)


def _for_aodix(song: OpenedSong, data: bytes) -> Export:
    from aodix.doctor.check import damage

    export = _project_export(song, data)
    if song.project.unreadable_table is None:
        export.report.warnings += [each.message for each in damage(song.project) if each.severity == "error"]
    return export


def _project_export(song: OpenedSong, data: bytes) -> Export:
    from aodix.adx.load import guessed_shapes

    made = song.project
    held = {"event": made.event_count, "instance": len(made.instances), "wire": len(made.wires)}
    summary = ", ".join(counted(count, noun) for noun, count in held.items())
    return Export(data, summary, Report(warnings=guessed_shapes(made)))


def _module_export(song: OpenedModule, data: bytes) -> Export:
    held = counted(len(song.model.positions), "position"), counted(len(song.model.instruments), "instrument")
    return Export(data, ", ".join(held), Report())
