"""Opens a project, from its binary form or from JSON."""

from collections.abc import Mapping

from aodix.adx.reader import read_project
from aodix.errors import about_file
from aodix.model.describe import plugin_id
from aodix.model.facts import PluginFact, PluginFacts
from aodix.model.project import Project
from aodix.support.codepages import checked_encoding
from aodix.support.formats import Format, recognise
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.sources import GZIP_MAGIC, Source, read_bytes, source_name, unpack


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
        return load_unpacked(unpack(stored, limits), stored, encoding, plugin_facts, limits)


def load_unpacked(
    data: bytes,
    stored: bytes,
    encoding: str | None,
    plugin_facts: PluginFacts | Source | None,
    limits: Limits,
) -> Project:
    """`data` is what `stored` unpacks to."""
    encoding = checked_encoding(encoding) if encoding else None
    known = as_facts(plugin_facts, encoding, limits)
    facts = known.by_id() if known else {}
    if recognise(data) is Format.JSON:
        project = _from_json(data, encoding, facts, limits)
    else:
        project = read_project(data, encoding, facts, limits)
        project._packed = stored if stored.startswith(GZIP_MAGIC) else None
    _warn_of_letter_case(project, facts)
    return project


def as_facts(given: PluginFacts | Source | None, encoding: str | None, limits: Limits) -> PluginFacts | None:
    if given is None or isinstance(given, PluginFacts):
        return given
    from aodix.jsonio.projects import load_facts

    return load_facts(given, encoding=encoding, limits=limits)


def _from_json(data: bytes, encoding: str | None, facts: Mapping[int, PluginFact], limits: Limits) -> Project:
    from aodix.jsonio.parsing import parse_json
    from aodix.jsonio.projects import project_from_json

    document, warnings = parse_json(data, limits, encoding)
    project = project_from_json(document, encoding)
    project.warnings[:0] = warnings
    project.warnings.extend(guessed_shapes(project))
    for instance in project.instances:
        if fact := facts.get(instance.unique_id):
            instance.inputs = instance.inputs if fact.inputs is None else fact.inputs
            if (fact.outputs, fact.state) == (instance.outputs, instance.state.kind):
                instance.layout = "stored"
    return project


def guessed_shapes(project: Project) -> list[str]:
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
