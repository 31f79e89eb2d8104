"""`aodix convert`: input by content, output by suffix."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console, inputs, options, outputs, presets, view
from aodix.cli.options import Arguments, Commands
from aodix.errors import FormatError
from aodix.support.destinations import write_bytes
from aodix.support.formats import Format
from aodix.support.report import Export, Report
from aodix.support.words import counted

if TYPE_CHECKING:
    from aodix.model.project import Project

_PROJECT_FILES = (".adx", ".adxl", ".json")
_PLAYED = (".dawproject", ".rpp", ".html")
_SUFFIXES = {
    Format.AODIX: (".mid", *_PROJECT_FILES, *_PLAYED, ".svg"),
    Format.MIDI: (*_PROJECT_FILES, *_PLAYED, ".svg"),
    Format.AHX: (".ahx", ".mid", *_PROJECT_FILES, *_PLAYED),
    Format.CRI: (".wav", ".json"),
}
_ALL_SUFFIXES = (*_PROJECT_FILES, *outputs.EXPORT_SUFFIXES)


def register(commands: Commands) -> None:
    example = (
        "aodix convert song.adx -o song.rpp\n"
        "aodix convert tune.mid --template song.adx -o new.adx\n"
        "aodix convert game.adx --loops 2 -o game.wav"
    )
    parser = options.add_command(commands, "convert", _convert, "convert a file to another format", example)
    parser.add_argument(
        "file", type=Path, metavar="IN", help="a project, JSON, MIDI, CRI audio or an AHX module"
    )
    parser.add_argument(
        "-o", "--output", type=_output, metavar="OUT", required=True, help=" ".join(_ALL_SUFFIXES)
    )
    parser.add_argument(
        "--force", action="store_true", help="replace presets that differ, beside an .rpp file"
    )
    options.add_playback(parser)
    options.add_midi(parser)
    group = parser.add_argument_group("MIDI import")
    group.add_argument(
        "--template", type=Path, metavar="PROJECT", help="keep this project's plugins and routing"
    )
    group.add_argument(
        "--slots", type=str.lower, choices=["track", "channel"], help="what gets a slot of its own"
    )
    options.add_module(parser)
    group = parser.add_argument_group("CRI audio")
    group.add_argument(
        "--key", type=_key, metavar="START,MULT,ADD", help="for encrypted files; hex or decimal"
    )
    group.add_argument(
        "--loops", type=options.whole_number(1), metavar="N", help="play the loop N times, then fade"
    )
    group.add_argument(
        "--fade", type=options.number, default=10, metavar="SECONDS", help="after --loops (default 10)"
    )


def _suffix(path: Path) -> str:
    return ".adxl" if path.name.lower().endswith(".adx.gz") else path.suffix.lower().replace(".midi", ".mid")


def _output(text: str) -> Path:
    if _suffix(Path(text)) not in _ALL_SUFFIXES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {' '.join(_ALL_SUFFIXES)}")
    return Path(text)


def _key(text: str) -> tuple[int, int, int]:
    from aodix.cri.model import Key

    with options.as_usage_error():
        return Key.parse(text)


def _convert(args: Arguments) -> int:
    source, suffix = args.file, _suffix(args.output)
    if source.is_dir() and suffix == ".html":
        return view.write_folder(source, args.output, args, replace=True)
    found = inputs.format_of(source, args)
    if found in _SUFFIXES and suffix not in _SUFFIXES[found]:
        raise FormatError(
            f"this is {found.value[0]}, which converts to {' '.join(_SUFFIXES[found])}, not {suffix}"
        )
    if args.template and found is not Format.MIDI:
        raise FormatError("--template applies to MIDI files, and this is none")
    outputs.claim(args.output, [source, args.template, args.plugin_facts], replace=True)
    if found is Format.CRI:
        export = _from_audio(args, suffix)
    elif found is Format.AHX:
        export = _from_module(args, suffix)
    elif found is Format.MIDI:
        export = _from_midi(args, suffix)
    else:
        export = _from_project(inputs.open_project(source, args), Report(), args, suffix)
    console.warn(source, export.report.warnings)
    console.say(outputs.summary_line(args.output, export))
    return console.OK


def _written(export: Export, args: Arguments) -> Export:
    write_bytes(args.output, export.data)
    return export


def _from_audio(args: Arguments, suffix: str) -> Export:
    audio = inputs.open_audio(args.file, args)
    if suffix == ".json":
        report = Report(warnings=audio.warnings)
        report.leave_out("samples", audio.intact_sample_count)
        return _written(Export(audio.to_json().encode(), "the header", report), args)
    with console.progress_bar("Decoding") as progress:
        settings = {"key": args.key, "loops": args.loops, "fade_seconds": args.fade}
        report = audio.save_wav(args.output, limits=options.limits_of(args), progress=progress, **settings)
    return Export(b"", report.changes[0], report)


def _from_module(args: Arguments, suffix: str) -> Export:
    from aodix.ahx.midi import export_midi

    module = inputs.open_module(args.file, args)
    if suffix == ".mid":
        return _written(export_midi(module, **inputs.module_options(args)), args)
    if suffix in (".ahx", ".json"):
        summary = (
            f"{counted(len(module.positions), 'position')}, {counted(len(module.instruments), 'instrument')}"
        )
        return _written(
            Export(module.to_bytes() if suffix == ".ahx" else module.to_json().encode(), summary, Report()),
            args,
        )
    return _from_project(*module.to_project(**inputs.module_options(args)), args, suffix)


def _from_midi(args: Arguments, suffix: str) -> Export:
    from aodix.importers.midi import import_midi

    template = inputs.open_project(args.template, args) if args.template else None
    limits = options.limits_of(args)
    project, report = import_midi(
        args.file, template=template, slots=args.slots, encoding=args.encoding, limits=limits
    )
    export = _from_project(project, report, args, suffix)
    for change in report.changes:
        console.say(change)
    return export


def _from_project(project: "Project", report: Report, args: Arguments, suffix: str) -> Export:
    import aodix

    if suffix in _PROJECT_FILES:
        from aodix.doctor.check import damage

        project.save(args.output)
        if suffix != ".json" and project.unreadable_table is None:
            report.warnings += [finding.message for finding in damage(project) if finding.severity == "error"]
        held = (counted(len(getattr(project, noun + "s")), noun) for noun in ("event", "instance", "wire"))
        return Export(b"", ", ".join(held), report)
    if suffix == ".mid":
        export = aodix.export_midi(project, inputs.timeline_of(project, args), **inputs.midi_options(args))
    elif suffix == ".dawproject":
        export = aodix.export_dawproject(project, inputs.timeline_of(project, args))
    elif suffix == ".rpp":
        export = aodix.export_reaper(project, inputs.timeline_of(project, args))
    else:
        export = view.draw(project, args.file, suffix, args)
    export.report.extend(report)
    if suffix == ".rpp" and project.instances:
        return presets.write_beside(project, export, args)
    return _written(export, args)
