"""Asks plugins what no project says of them: their shape, and their default state. This runs their code."""

import os
from pathlib import Path

from aodix import structs
from aodix.adx.fields import read_program
from aodix.audio.options import Host32
from aodix.audio.plugins.library import AudioSetup, PluginLibrary
from aodix.audio.plugins.replies import Description
from aodix.errors import FileError, PluginError
from aodix.files.binaries import is_64_bit_windows
from aodix.files.plugin_folder import PluginFolder
from aodix.model.describe import plugin_id
from aodix.model.facts import PluginFact, PluginFacts
from aodix.model.instance import ChunkState, Instance, NoState, ProgramsState
from aodix.model.project import Project
from aodix.model.values import NAME_SIZE, PATH_SIZE
from aodix.support import codepages
from aodix.support.arguments import Progress
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.report import Report


def scan_plugins(
    facts: PluginFacts,
    folder: str | os.PathLike[str],
    *,
    host32: Host32 = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
) -> Report:
    """Ask each plugin below `folder` for its shape, and add that to `facts`. This runs the plugins' code.

    What is in the facts already is never overwritten, and a file that was asked before is not run again.
    """
    report, known = Report(), facts.by_id()
    with PluginLibrary(PluginFolder(folder), host32, limits) as library, library.session():
        answers = zip(library.files, library.side_by_side(library.describe, library.files), strict=True)
        for done, (path, found) in enumerate(answers, 1):
            if progress:
                progress(done, len(library.files))
            if isinstance(found, PluginError):
                report.warn(f"{path} {found.cause}")
                continue
            if found.unique_id not in known:
                facts.plugins.append(known.setdefault(found.unique_id, PluginFact(unique_id=found.unique_id)))
            fact, name = known[found.unique_id], _name(found, path, None)
            shape: dict[str, object] = {
                key: getattr(found, key) for key in ("inputs", "outputs", "parameters")
            }
            shape |= {"state": found.legacy_state, "programs": max(found.programs, 0)}
            fact.adopt(shape, f"{name} [{plugin_id(found.unique_id)}]", f"in {path.name}", report)
            fact.name = fact.name or name
            fact.path = fact.path or (str(path) if len(os.fsencode(path)) < PATH_SIZE else None)
    return report


def load_plugin(
    file: str | os.PathLike[str],
    like: Project | None = None,
    *,
    known_as: str | None = None,
    host32: Host32 = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Project:
    """Make a project with that plugin alone, for `routing.copy` or `replace`. This runs the plugin's code.

    The plugin is in slot 0, in its default state. The project has the version and code page of `like`.
    `known_as` is the file's path as Aodix sees it.
    """
    path, like = Path(file), like or Project()
    if not path.exists():
        raise FileError("there is no such file", file=str(path))
    try:
        with PluginLibrary(None, host32, limits) as library, library.session():
            host, found, *_ = library.start(path, AudioSetup())
            count = max(found.programs, 1) if like.extended else int(found.programs > 0)
            reply, blob = host.ask({"do": "get_state", "programs": count})
            host.close()
        size, current = structs.PROGRAM.sizeof(parameters=found.parameters), reply.get("program")
        if type(current) is not int or not (found.chunks or len(blob) == count * size):
            raise PluginError("garbled its host's reply")
    except PluginError as error:
        raise PluginError(f"it {error.cause}", file=str(path)) from None
    state: ChunkState | ProgramsState | NoState = ChunkState(data=blob) if found.chunks else NoState()
    if count and not found.chunks:
        records = structs.PROGRAM[count].parse(blob, parameters=found.parameters)
        state = ProgramsState(programs=[read_program(record, like.encoding) for record in records])
    holds_current = 0 <= current < (found.programs if found.chunks else count)
    instance = Instance(
        slot=0,
        name=_name(found, path, like.encoding),
        path=known_as or str(path.absolute()),
        unique_id=found.unique_id,
        inputs=found.inputs,
        outputs=found.outputs,
        parameters=found.parameters,
        program=current if holds_current else 0,
        state=state,
        program_count=min(found.programs, 255) if like.extended else None,
    )
    project = Project(version=like.version, encoding=like.encoding, instances=[instance])
    if is_64_bit_windows(path):
        project.warnings.append("this is a 64-bit file, which Aodix cannot load; it needs the 32-bit one")
    return project


def _name(found: Description, path: Path, encoding: str | None) -> str:
    name = codepages.decode(found.name.encode("latin-1"), encoding).strip() or path.stem
    return codepages.shorten(name, NAME_SIZE - 1, encoding)
