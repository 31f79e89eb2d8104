"""What is known of plugins beyond one project's bytes."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from aodix.model.instance import StateKind
from aodix.model.values import Name, PluginPath, UniqueId
from aodix.support.basemodel import Byte, Model, UInt16, rare
from aodix.support.report import Report


class PluginFact(Model):
    """What is known of one plugin, apart from any project.

    Everything but the ID is optional. `state` is the kind that a legacy project holds.
    """

    unique_id: UniqueId
    name: Name | None = rare(None)
    path: PluginPath | None = rare(None)
    inputs: UInt16 | None = rare(None)
    outputs: Byte | None = rare(None)
    state: StateKind | None = rare(None)
    parameters: UInt16 | None = rare(None)
    programs: UInt16 | None = rare(None)

    def adopt(self, learned: Mapping[str, object], title: str, where: str, report: Report) -> None:
        """Take over the `learned` values that this fact lacks, and warn of those that contradict it."""
        if any(getattr(self, key) is None for key in learned):
            report.changes.append(f"learned {title}")
        for key, value in learned.items():
            if getattr(self, key) is None:
                setattr(self, key, value)
            elif getattr(self, key) != value:
                report.warn(f"{title} has {key} {value} {where}; the facts keep {getattr(self, key)}")


class PluginFacts(Model):
    """A file of plugin facts, which settle how the instances of legacy projects are read."""

    format: Literal["aodix-plugin-facts"] = "aodix-plugin-facts"
    schema_version: Literal[1] = 1
    plugins: list[PluginFact] = Field(default_factory=list)

    def by_id(self) -> dict[int, PluginFact]:
        """Each fact, by its plugin's ID."""
        return {fact.unique_id: fact for fact in self.plugins}
