"""Opens projects and plugin facts, from their binary form or from JSON."""

from aodix.adx.reader import read_project
from aodix.errors import about_file
from aodix.model.facts import PluginFacts
from aodix.model.project import Project
from aodix.support.codepages import checked_encoding
from aodix.support.formats import Format, recognise
from aodix.support.limits import DEFAULT_LIMITS, Limits
from aodix.support.sources import Source, read_bytes, source_name, unpack


def load(
    source: Source,
    *,
    encoding: str | None = None,
    plugin_facts: PluginFacts | Source | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Project:
    """Read a project, plain, gzip or JSON, from a path, bytes or a binary file.

    `encoding` is the code page of its text. `plugin_facts` settle the layout of legacy instances.
    """
    encoding = checked_encoding(encoding) if encoding else None
    if plugin_facts is not None and not isinstance(plugin_facts, PluginFacts):
        plugin_facts = load_facts(plugin_facts, encoding=encoding, limits=limits)
    facts = plugin_facts.by_id() if plugin_facts else {}
    with about_file(source_name(source)):
        stored = read_bytes(source, limits)
        data = unpack(stored, limits)
        if recognise(data) is not Format.JSON:
            project = read_project(data, encoding, facts, limits)
            project._packed = None if data is stored else stored
            return project

        from aodix.jsonio.parsing import load_json

        project, warnings = load_json(Project, data, limits, encoding)
        project.warnings.extend(warnings)
        project.encoding = project.encoding or encoding
        project.to_bytes()  # refuses what only the whole shows, such as a slot used twice
        for instance in project.instances:
            if fact := facts.get(instance.unique_id):
                instance.inputs = instance.inputs if fact.inputs is None else fact.inputs
                if (fact.outputs, fact.state) == (instance.outputs, instance.state.kind):
                    instance.layout = "stored"
        return project


def load_facts(
    source: Source, *, encoding: str | None = None, limits: Limits = DEFAULT_LIMITS
) -> PluginFacts:
    """Read a JSON file of plugin facts. `encoding` is its code page, if it is not Unicode."""
    from aodix.jsonio.parsing import load_json

    encoding = checked_encoding(encoding) if encoding else None
    with about_file(source_name(source)):
        return load_json(PluginFacts, read_bytes(source, limits), limits, encoding)[0]
