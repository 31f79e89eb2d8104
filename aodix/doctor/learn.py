"""Learns plugin facts from projects that store them."""

from collections.abc import Iterable

from aodix.edit.wiped_paths import is_wiped
from aodix.model.describe import plugin_id
from aodix.model.facts import PluginFact, PluginFacts
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.support.report import Report


def _legacy_kind(instance: Instance) -> str:
    return (
        "none"
        if instance.has_no_programs
        else "programs"
        if instance.program_dropped
        else instance.state.kind
    )


def learn_facts(facts: PluginFacts, projects: Iterable[Project]) -> Report:
    """Add what extended `projects` show to `facts`. What is there already is never overwritten."""
    report, known = Report(), facts.by_id()
    for project in projects:
        for instance in project.instances:
            guessed = instance.layout != "stored" or bool(instance.defaulted)
            if not project.extended or guessed or instance.standard != "VST2":
                continue
            learned = {
                "outputs": instance.outputs,
                "state": _legacy_kind(instance),
                "parameters": instance.parameters,
            }
            if instance.unique_id not in known:
                known[instance.unique_id] = PluginFact(unique_id=instance.unique_id)
                facts.plugins.append(known[instance.unique_id])
            fact, title = known[instance.unique_id], f"{instance.name} [{plugin_id(instance.unique_id)}]"
            fact.adopt(learned, title, "in one project", report)
            fact.name = fact.name or instance.name
            fact.path = fact.path or (None if is_wiped(instance) else instance.path)
    return report
