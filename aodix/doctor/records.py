"""Finds the records of an extended project that have lost programs, would blank some, or stop loading."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from aodix.model.facts import PluginFact
from aodix.model.instance import Instance, Program
from aodix.model.project import Project
from aodix.model.storage import Storage, was_counted_by_aodix


class ShortBank(NamedTuple):
    """An instance that holds fewer programs than its plugin has.

    `reason` says what shows that, or is None if it is only likely.
    """

    instance: Instance
    reason: str | None


def short_banks(project: Project, facts: Mapping[int, PluginFact]) -> Iterator[ShortBank]:
    """The instances that are stored as a whole bank, but may lack some of their plugin's programs.

    With flag 4, Aodix reads as many programs as the plugin has, and takes missing ones for zeros.
    """
    banks = [
        each
        for each in project.slots().values()
        if project.storage(each) in (Storage.BANK, Storage.BANK_OF_ONE)
    ]
    saved_by_aodix = any(map(was_counted_by_aodix, project.instances))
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
    """The instances of an extended project at which loading stops if their plugin is missing."""
    return [
        each
        for each in project.slots().values()
        if project.extended and not project.storage(each).can_be_skipped
    ]


def zeroed_programs(project: Project) -> Iterator[tuple[Instance, str]]:
    """The instances whose program in use is overwritten with zeros, each with what shows that."""
    for instance in project.slots().values():
        programs, number = instance.programs, instance.saved_program
        if not (programs and instance.parameters) or instance.program_lost:
            continue
        in_use, earlier, later = programs[number], programs[:number], programs[number + 1 :]
        if _is_blank(in_use):
            # One nameless switch that is off looks the same, unless other programs have names.
            if project.extended and (instance.parameters > 1 or any(each.name for each in earlier)):
                yield instance, "its name and all its values are zeros"
        elif earlier and later and all(map(_is_blank, later)):
            zeros = _zeros_at_end(in_use)
            if zeros > max(map(_zeros_at_end, earlier)):
                yield instance, f"its last {zeros} values and all later programs are zeros"


def _is_blank(program: Program) -> bool:
    return not (program.name or program.raw or any(program.values))


def _zeros_at_end(program: Program) -> int:
    return next((count for count, value in enumerate(reversed(program.values)) if value), len(program.values))
