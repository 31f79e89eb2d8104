"""Opens a project, from its binary form or from JSON."""

from collections.abc import Mapping
from typing import Any

from aodix.adx.header import setting_warnings
from aodix.adx.layout.evidence import agrees
from aodix.adx.reader import read_project
from aodix.adx.table_writer import kind_in_slot
from aodix.errors import FormatError, about_file
from aodix.files.formats import FileFormat, recognise
from aodix.files.sources import GZIP_MAGIC, Source, read_bytes, source_name, unpack_leniently
from aodix.model import describe
from aodix.model.describe import plugin_id
from aodix.model.facts import PluginFact, PluginFacts
from aodix.model.instance import OpaqueState
from aodix.model.project import Project
from aodix.structs import COUNT, EVENTS_START
from aodix.support.codepages import checked_encoding
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.messages import describe_failure


def load(
    source: Source,
    *,
    encoding: str | None = None,
    plugin_facts: PluginFacts | Source | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Project:
    """Read a project, plain, gzip, JSON or alone in a zip, from a path, bytes or a binary file.

    `encoding` is the code page of its text. `plugin_facts` settle the layout of legacy instances.
    """
    with about_file(source_name(source)):
        stored = read_bytes(source, limits)
        return load_unpacked(*unpack_leniently(stored, limits), stored, encoding, plugin_facts, limits)


def load_unpacked(
    data: bytes,
    packing_fault: FormatError | None,
    stored: bytes,
    encoding: str | None,
    plugin_facts: PluginFacts | Source | None,
    limits: Limits,
) -> Project:
    """Like `load`, for a file that is already read and unpacked.

    `data` is what `stored` unpacks to, or as much as comes before its `packing_fault`.
    """
    if packing_fault and (len(data) <= EVENTS_START or recognise(data) is not FileFormat.AODIX):
        raise packing_fault
    encoding = checked_encoding(encoding) if encoding else None
    known = as_facts(plugin_facts, encoding, limits)
    facts = known.by_id() if known else {}
    if recognise(data) is FileFormat.JSON:
        project = _from_json(data, encoding, facts, limits)
    else:
        project = read_project(data, encoding, facts, limits)
        project._packed = stored if stored.startswith(GZIP_MAGIC) else None
        if packing_fault:
            project._packing_damaged = True
            project.warnings.insert(
                0, describe_failure(packing_fault) + "; what comes before is read, and may itself be damaged"
            )
    _warn_of_letter_case(project, facts)
    return project


def slot_shapes(data: bytes, plugin_facts: PluginFacts | Source | None) -> list[dict[str, Any]]:
    """What `structs.PROJECT` must be told of each slot in order to parse a file that is not damaged."""
    known = as_facts(plugin_facts, None, DEFAULT_LIMITS)
    project = read_project(data, None, known.by_id() if known else {}, DEFAULT_LIMITS)
    if project.unreadable_table is not None and not (project.damage and project.damage.is_harmless):
        fault = project.damage.faults[0] if project.damage else "its instance table cannot be read"
        raise FormatError(f"{fault}; `aodix.load` reads what survives of a damaged file")
    shapes: list[dict[str, Any]] = [{"parameters": 0, "further_programs": 0}] * COUNT
    for instance in project.instances:
        kind, state = kind_in_slot(instance, project), instance.state
        shapes[instance.slot] = {
            "outputs": instance.outputs,
            "kind": kind,
            "parameters": instance.parameters,
            "further_programs": len(instance.programs) - (kind == "programs"),
        }
        if isinstance(state, OpaqueState):
            shapes[instance.slot] |= {"opaque_size": len(state.data), "lacks_midi_pin": state.lacks_midi_pin}
    return shapes


def as_facts(given: PluginFacts | Source | None, encoding: str | None, limits: Limits) -> PluginFacts | None:
    """The plugin facts that an argument stands for. A path, bytes or a binary file is read."""
    if given is None or isinstance(given, PluginFacts):
        return given
    from aodix.jsonio.projects import load_facts

    return load_facts(given, encoding=encoding, limits=limits)


def _from_json(data: bytes, encoding: str | None, facts: Mapping[int, PluginFact], limits: Limits) -> Project:
    from aodix.jsonio.parsing import parse_json
    from aodix.jsonio.projects import project_from_json

    document, warnings = parse_json(data, limits, encoding)
    project = project_from_json(document, encoding)
    if project.unreadable_table is not None and project.damage is None:
        # Release 1.0.0 recovered nothing from such a table, and gave up on some undamaged ones.
        project = read_project(project.to_bytes(), project.encoding, facts, limits)
    else:
        project.warnings.extend([describe.damage(project)] if project.damage else [])
        project.warnings.extend(setting_warnings(project).values())
    project.warnings[:0] = warnings
    project.warnings.extend(guessed_shapes(project))
    for instance in project.instances:
        if fact := facts.get(instance.unique_id):
            instance.inputs = instance.inputs if fact.inputs is None else fact.inputs
            shape = (instance.outputs, instance.state.kind, instance.parameters)
            if not project.damage and fact.outputs is not None and fact.state and agrees(fact, *shape):
                instance.layout = "stored"
    return project


def guessed_shapes(project: Project) -> list[str]:
    """A warning for each instance whose shape was not given in full, and so has defaults."""
    return [
        f"{instance.label} does not give its {', '.join(instance.defaulted)}, so defaults are used; Aodix reads "
        "it by the real plugin's outputs, parameters and state, and misreads the project if they differ"
        for instance in project.instances
        if instance.defaulted
    ]


def _warn_of_letter_case(project: Project, facts: Mapping[int, PluginFact]) -> None:
    used = {instance.unique_id for instance in project.instances}
    unused = {unique_id.to_bytes(4).lower(): unique_id for unique_id in facts.keys() - used}
    for unique_id in sorted(used - facts.keys()):
        if (near := unused.get(unique_id.to_bytes(4).lower())) is not None:
            project.warnings.append(
                f"the plugin facts for {plugin_id(near)} are not used for {plugin_id(unique_id)}: "
                "letter case counts in an ID"
            )
