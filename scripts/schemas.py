"""Generates the JSON Schemas: `python -m scripts.schemas schemas`."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from aodix.ahx.model import Module
from aodix.cri.model import Audio
from aodix.model.facts import PluginFacts
from aodix.model.project import Project

MODELS: dict[str, type[BaseModel]] = {
    "project": Project,
    "plugin-facts": PluginFacts,
    "ahx": Module,
    "cri-adx": Audio,
}


def schema_files() -> dict[str, str]:
    return {
        f"{name}.schema.json": json.dumps(_schema(model), indent=2) + "\n" for name, model in MODELS.items()
    }


def _schema(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema()
    schema["properties"]["$schema"] = {"type": "string"}
    # Python gives these a default, but a document must say which member of a union it means.
    for definition in schema.get("$defs", {}).values():
        for tag in ("type", "kind"):
            if "const" in definition.get("properties", {}).get(tag, {}):
                definition["required"] = [tag, *definition.get("required", [])]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


if __name__ == "__main__":
    for file_name, text in schema_files().items():
        Path(sys.argv[1], file_name).write_bytes(text.encode())
