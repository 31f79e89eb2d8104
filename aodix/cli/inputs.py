"""Opens what the user named, with the reading options they gave."""

import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console
from aodix.cli.options import STANDARD_STREAM, Arguments, limits_of
from aodix.opening import Opened, Options, open_any
from aodix.support.formats import PROJECT_SUFFIXES, Format, refusal
from aodix.support.inputs import Input, Searches, find_inputs
from aodix.support.sources import NamedBytes, Source, read_bytes

if TYPE_CHECKING:
    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project

PROJECTS: Searches = (PROJECT_SUFFIXES,)
AUDIO_OPTIONS = "encoding plugin_facts limits pattern include_muted instrument soundfont stand_ins"
_STANDARD_INPUT = "standard input"


def facts_of(args: Arguments) -> "PluginFacts | None":
    """Read once, so that a bad file is one error and not one for each song."""
    if "facts" not in args:
        from aodix.adx.load import as_facts

        args.facts = (
            as_facts(args.plugin_facts, args.encoding, limits_of(args)) if args.plugin_facts else None
        )
    facts: PluginFacts | None = args.facts
    return facts


def options_of(args: Arguments) -> Options:
    given = {each.name: getattr(args, each.name) for each in fields(Options) if each.name in args}
    given |= {"plugin_facts": facts_of(args) if args.plugin_facts else None, "limits": limits_of(args)}
    if given.get("template"):
        given["template"] = open_project(given["template"], args)
    given["instrument"] = dict(given.get("instrument") or ())
    return Options(**given)


def _standard_input(args: Arguments) -> NamedBytes:
    return NamedBytes(read_bytes(sys.stdin.buffer if sys.stdin else b"", limits_of(args)), _STANDARD_INPUT)


def single(word: str | Path, args: Arguments) -> Input:
    if str(word) == STANDARD_STREAM:
        return Input(Path(_STANDARD_INPUT), Path(_STANDARD_INPUT), data=_standard_input(args).getvalue())
    return Input(Path(word), Path(Path(word).name), Path(word))


def named(words: Sequence[str], args: Arguments) -> list[str | NamedBytes]:
    return [_standard_input(args) if word == STANDARD_STREAM else word for word in dict.fromkeys(words)]


def find(words: Sequence[str], searches: Searches, args: Arguments) -> list[Input]:
    return find_inputs(
        named(words, args), searches, limits_of(args), lambda folder, text: console.warn(folder, [text])
    )


def read_project(source: Source, args: Arguments) -> "Project":
    from aodix.adx.load import load

    return load(source, encoding=args.encoding, plugin_facts=facts_of(args), limits=limits_of(args))


def open_project(named: Path | Input, args: Arguments) -> "Project":
    """Like `read_project`, and prints its warnings."""
    found = named if isinstance(named, Input) else single(named, args)
    project = read_project(found.source(), args)
    console.warn(found.path, project.warnings)
    return project


def open_stored(found: Input, args: Arguments) -> Opened:
    """A project, a module or audio, but nothing that would have to be imported. Prints its warnings."""
    song = open_any(found.source(), options_of(args))
    if song.format is Format.MIDI:
        raise refusal(song.format, "an Aodix v4 project", song.name)
    console.warn(found.path, song.report.warnings)
    return song
