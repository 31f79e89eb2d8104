"""Opens what the user named, with the reading options they gave."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aodix.cli import console
from aodix.cli.options import Arguments, limits_of
from aodix.errors import about_file
from aodix.support.formats import HEAD_SIZE, Format, recognise
from aodix.support.sources import GZIP_MAGIC, opened, read_bytes, unpack

if TYPE_CHECKING:
    from aodix.ahx.model import Module
    from aodix.cri.model import Audio
    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project
    from aodix.timeline import Timeline


def facts_of(args: Arguments) -> "PluginFacts | None":
    if not args.plugin_facts:
        return None
    from aodix.adx.load import load_facts

    return load_facts(args.plugin_facts, encoding=args.encoding, limits=limits_of(args))


def read_project(path: Path, args: Arguments) -> "Project":
    from aodix.adx.load import load

    return load(path, encoding=args.encoding, plugin_facts=facts_of(args), limits=limits_of(args))


def open_project(path: Path, args: Arguments) -> "Project":
    """Like `read_project`, and prints its warnings."""
    project = read_project(path, args)
    console.warn(path, project.warnings)
    return project


def timeline_of(project: "Project", args: Arguments) -> "Timeline":
    return project.timeline(args.pattern, include_muted=args.include_muted, limits=limits_of(args))


def format_of(path: Path, args: Arguments) -> Format | None:
    """What the file holds, looking through gzip and JSON. A pipe, read only once, is taken for a project."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        return Format.AODIX
    with opened(path) as stream:
        head = stream.read(HEAD_SIZE)
    if head.startswith(GZIP_MAGIC):
        import zlib

        with suppress(zlib.error):
            head = zlib.decompressobj(wbits=31).decompress(head, HEAD_SIZE)
    found = recognise(head)
    if found is Format.JSON:
        with about_file(str(path)):
            limits = limits_of(args)
            text = unpack(read_bytes(path, limits), limits).replace(b"\0", b"")  # UTF-16 too
        return Format.AHX if re.search(rb'"format"\s*:\s*"(?i:ahx)"', text) else Format.AODIX
    return found


def open_module(path: Path, args: Arguments) -> "Module":
    from aodix.ahx.reader import load

    return load(path, limits=limits_of(args))


def open_audio(path: Path, args: Arguments) -> "Audio":
    from aodix.cri.reader import load

    return load(path, limits=limits_of(args))


def module_options(args: Arguments) -> dict[str, Any]:
    return {
        "subsong": args.subsong,
        "arpeggios": args.arpeggios,
        "drums": args.drums,
        "limits": limits_of(args),
    }


def midi_options(args: Arguments) -> dict[str, Any]:
    return {"tracks": args.tracks, "channels": args.channels, "automation": args.automation}
