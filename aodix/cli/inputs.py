"""Opens what the user named, with the reading options they gave."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aodix.cli import console
from aodix.cli.options import STANDARD_STREAM, Arguments, limits_of
from aodix.files.finding import find_inputs
from aodix.files.formats import PROJECT_SUFFIXES, SONG_SUFFIXES, refusal
from aodix.files.inputs import Input, Search
from aodix.files.names import readable
from aodix.files.sources import NamedBytes, read_bytes
from aodix.jobs.opening import OpenedAudio, OpenedMidi, OpenedModule, OpenedProject, open_any
from aodix.jobs.options import Options

if TYPE_CHECKING:
    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project

PROJECTS, SONGS = Search(PROJECT_SUFFIXES), Search(SONG_SUFFIXES)
_STANDARD_INPUT = "standard input"


def facts_of(args: Arguments) -> "PluginFacts | None":
    """The plugin facts of the command. They are read once, so that a bad file is one error."""
    if "facts" not in args:
        from aodix.adx.load import as_facts

        args.facts = as_facts(args.plugin_facts, args.encoding, limits_of(args))
    facts: PluginFacts | None = args.facts
    return facts


def keywords_of(args: Arguments) -> dict[str, Any]:
    """The command's flags as the keyword options of the library's jobs, which check their values."""
    given = {name: getattr(args, name) for name in Options.keywords() if name in args}
    given |= {"plugin_facts": facts_of(args) if args.plugin_facts else None, "limits": limits_of(args)}
    if given.get("template"):
        given["template"] = open_project(given["template"], args)
    given["instrument"] = dict(given.get("instrument") or ())
    return given


def options_of(args: Arguments) -> Options:
    return Options.of(keywords_of(args))


def named_files(args: Arguments) -> list[object]:
    """The files that flags name as further inputs."""
    flags = ("plugin_facts", "template", "soundfont", "other", "preset", "plugin")
    return [getattr(args, flag, None) for flag in flags]


def _standard_input(args: Arguments) -> NamedBytes:
    return NamedBytes(read_bytes(sys.stdin.buffer if sys.stdin else b"", limits_of(args)), _STANDARD_INPUT)


def single(word: str | Path, args: Arguments) -> Input:
    if str(word) == STANDARD_STREAM:
        return Input(Path(_STANDARD_INPUT), Path(_STANDARD_INPUT), data=_standard_input(args).getvalue())
    return Input(Path(word), Path(readable(Path(word).name, args.encoding)), Path(word))


def named(words: Sequence[str], args: Arguments) -> list[str | NamedBytes]:
    return [_standard_input(args) if word == STANDARD_STREAM else word for word in dict.fromkeys(words)]


def find(words: Sequence[str], search: Search, args: Arguments) -> list[Input]:
    def warn(place: str, text: str) -> None:
        console.warn(place, [text])

    return find_inputs(named(words, args), search, limits_of(args), warn, args.encoding)


def open_project(named: Path | Input, args: Arguments, *, quiet: bool = False) -> "Project":
    """Reads a project, and unless `quiet` prints its warnings."""
    from aodix.adx.load import load

    found = named if isinstance(named, Input) else single(named, args)
    project = load(
        found.source(), encoding=args.encoding, plugin_facts=facts_of(args), limits=limits_of(args)
    )
    console.warn(found.path, [] if quiet else project.warnings)
    return project


def open_stored(found: Input, args: Arguments) -> OpenedProject | OpenedModule | OpenedAudio:
    """Reads a project, a module or audio, but nothing that would have to be imported."""
    song = open_any(found.source(), options_of(args))
    if isinstance(song, OpenedMidi):
        raise refusal(song.format, "an Aodix v4 project", song.name)
    return song
