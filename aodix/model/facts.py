"""What is known of plugins beyond one project's bytes."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field

from aodix.model.instance import StateKind
from aodix.model.values import Name, PluginPath
from aodix.support.basemodel import Byte, Converted, Model, UInt16, rare


def _unique_id(value: object) -> int:
    if isinstance(value, str) and re.fullmatch("[ -~]{4}", value):
        return int.from_bytes(value.encode("ascii"), "big")
    if isinstance(value, str) and re.fullmatch("0[xX][0-9a-fA-F]{1,8}", value):
        return int(value, 16)
    if type(value) is int and -(2**31) <= value < 2**32:
        return value % 2**32
    raise ValueError('must be a number from 0 to 4294967295, four letters, or hex digits after "0x"')


def _unique_id_schema() -> dict[str, Any]:
    number = {"type": "integer", "minimum": -(2**31), "maximum": 2**32 - 1}
    return {"anyOf": [number, {"type": "string", "pattern": "^([ -~]{4}|0[xX][0-9a-fA-F]{1,8})$"}]}


class PluginFact(Model):
    """Everything but the ID is optional. `state` is the kind that a legacy project holds."""

    unique_id: Annotated[int, Converted(_unique_id, int, _unique_id_schema)]
    name: Name | None = rare(None)
    path: PluginPath | None = rare(None)
    inputs: UInt16 | None = rare(None)
    outputs: Byte | None = rare(None)
    state: StateKind | None = rare(None)
    parameters: UInt16 | None = rare(None)


class PluginFacts(Model):
    format: Literal["aodix-plugin-facts"] = "aodix-plugin-facts"
    schema_version: Literal[1] = 1
    plugins: list[PluginFact] = Field(default_factory=list)

    def by_id(self) -> dict[int, PluginFact]:
        return {fact.unique_id: fact for fact in self.plugins}
