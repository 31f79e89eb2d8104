"""Projects and plugin facts from JSON, whichever release or hand wrote it."""

from typing import Any

from aodix.adx.fields import text_fields
from aodix.adx.writer import write_project
from aodix.errors import about_file
from aodix.files.sources import Source, read_bytes, source_name
from aodix.jsonio.parsing import parse_json, validated
from aodix.model.facts import PluginFacts
from aodix.model.project import FIRST_EXTENDED_VERSION, Project
from aodix.model.values import NAME_SIZE, PATH_SIZE
from aodix.support import codepages
from aodix.support.limits import DEFAULT_LIMITS, Limits

_DUMPED_KEYS = {
    "muted",
    "bypassed",
    "outputs",
    "parameters",
    "program",
    "state",
    "controllers",
    "layout",
    "x",
    "y",
}


def load_facts(
    source: Source, *, encoding: str | None = None, limits: Limits = DEFAULT_LIMITS
) -> PluginFacts:
    """Read a JSON file of plugin facts. `encoding` is its code page, if it is not Unicode."""
    encoding = codepages.checked_encoding(encoding) if encoding else None
    with about_file(source_name(source)):
        return validated(PluginFacts, parse_json(read_bytes(source, limits), limits, encoding)[0])


def _count_single_programs(document: dict[str, Any]) -> None:
    """Add the `program_count` of 1 that release 1.0.0 left out for a plugin with exactly one program.

    Its dumps are known by having every usual key.
    """
    version, instances = document.get("version"), document.get("instances")
    if type(version) is int and version >= FIRST_EXTENDED_VERSION and type(instances) is list:
        for each in instances:
            if type(each) is dict and each.keys() >= _DUMPED_KEYS and each["layout"] == "stored":
                programs = each["state"].get("programs") if type(each["state"]) is dict else None
                if type(programs) is list and len(programs) == 1:
                    each.setdefault("program_count", 1)


def project_from_json(document: dict[str, Any], encoding: str | None) -> Project:
    """Make a project of a parsed document, and check that it can be written.

    `encoding` is the code page to use if the document names none.
    """
    is_dump = "schema_version" in document
    if document.get("encoding") is None:
        # A dump without a code page is of a cp1252 project, wherever it is opened.
        document["encoding"] = encoding or (None if is_dump else codepages.system_encoding())
    if is_dump:
        _count_single_programs(document)
    project = validated(Project, document)
    if not (is_dump or project.encoding) and any(each.path.startswith("/") for each in project.instances):
        project.encoding = "utf-8"
    # Text that only UTF-8 holds is how release 1.0.0 dumped names that were stored so.
    fields = text_fields(project)
    foreign = [
        (m, key) for m, key in fields if codepages.holding(getattr(m, key), project.encoding) == "utf-8"
    ]
    foreign = [
        (model, key)
        for model, key in foreign
        if not project.encoding
        and codepages.decode_field(model.raw.get(key, b"")) != getattr(model, key)
        and len(getattr(model, key).encode()) <= (PATH_SIZE if key == "path" else NAME_SIZE)
    ]
    before = [dict(model.raw) for model, _ in foreign]
    for model, key in foreign:
        model.raw[key] = getattr(model, key).encode()
    write_project(project)  # refuses what only the whole shows, such as a slot used twice
    if foreign and is_dump:
        text = getattr(*foreign[0])
        project.warnings.append(
            f"{text!r} is kept in UTF-8, which Aodix on Windows misreads; {codepages.advice_for_writing(text)}"
        )
    elif foreign:
        for (model, _), raw in reversed(list(zip(foreign, before, strict=True))):
            model.raw = raw
    return project
