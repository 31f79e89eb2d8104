"""Finds the records of an extended project that would blank a plugin's programs, or stop loading."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from aodix.adx.structs import FLAG_LEGACY, FLAG_PROGRAMS
from aodix.adx.table_writer import extended_flag
from aodix.edit.upgrade import counts_are_true
from aodix.model.facts import PluginFact
from aodix.model.instance import Instance
from aodix.model.project import Project


class ShortBank(NamedTuple):
    """`reason` shows that the plugin has more programs than the project holds; None if that is only likely."""

    instance: Instance
    reason: str | None


def short_banks(project: Project, facts: Mapping[int, PluginFact]) -> Iterator[ShortBank]:
    """With flag 4, Aodix reads as many programs as the plugin has, and takes missing ones for zeros."""
    if not project.extended:
        return
    banks = [each for each in project.slots().values() if extended_flag(each) == FLAG_PROGRAMS]
    saved_by_aodix = counts_are_true(project)
    for instance in banks:
        held, fact = len(instance.programs), facts.get(instance.unique_id)
        most = max(len(twin.programs) for twin in banks if twin.unique_id == instance.unique_id)
        if fact and fact.programs is not None:
            if fact.programs > held:
                yield ShortBank(instance, f"the plugin has {fact.programs}")
        elif instance.program >= held:
            yield ShortBank(instance, f"it uses program {instance.program}")
        elif most > held and instance.unique_id:
            yield ShortBank(instance, f"another instance has {most}")
        elif held == 1 and not saved_by_aodix:
            yield ShortBank(instance, None)


def unskippable(project: Project) -> list[Instance]:
    """Those whose flag leaves their shape to the plugin, as in a legacy project."""
    return [
        each for each in project.slots().values() if project.extended and extended_flag(each) == FLAG_LEGACY
    ]
