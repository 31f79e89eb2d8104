"""Opens what the user named, with the reading options they gave."""

from pathlib import Path
from typing import TYPE_CHECKING

from aodix.cli import console
from aodix.cli.options import Arguments, limits_of

if TYPE_CHECKING:
    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project
    from aodix.timeline import Timeline


def facts_of(args: Arguments) -> "PluginFacts | None":
    if not args.plugin_facts:
        return None
    from aodix.loading import load_facts

    return load_facts(args.plugin_facts, limits=limits_of(args))


def read_project(path: Path, args: Arguments) -> "Project":
    from aodix.loading import load

    return load(path, encoding=args.encoding, plugin_facts=facts_of(args), limits=limits_of(args))


def open_project(path: Path, args: Arguments) -> "Project":
    """Like `read_project`, and prints its warnings."""
    project = read_project(path, args)
    console.warn(path, project.warnings)
    return project


def timeline_of(project: "Project", args: Arguments) -> "Timeline":
    return project.timeline(args.pattern, include_muted=args.include_muted, limits=limits_of(args))
