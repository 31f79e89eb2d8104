"""The project's own numbers and names, before and after its patterns."""

from typing import Any, NamedTuple

from construct import Construct, Container

from aodix import structs
from aodix.adx.fields import FieldWriter
from aodix.errors import FormatError
from aodix.files.formats import FileFormat, recognise, wrong_format
from aodix.model.events import MAX_EVENTS
from aodix.model.project import MAX_PPQN, MAX_VERSION, MIN_VERSION, Project
from aodix.model.values import MAX_TEMPO, MIN_TEMPO
from aodix.support.columns import columns_of
from aodix.support.messages import Message, Remedy, advised


class _Setting(NamedTuple):
    """A setting of the song that a file can have an impossible value for."""

    title: str
    field: Construct
    low: float
    high: float

    def value(self, stored: bytes) -> Any:
        value = self.field.parse(stored)
        return tuple(value) if isinstance(value, list) else value

    def is_possible(self, stored: bytes) -> bool:
        value = self.value(stored)
        return all(self.low <= part <= self.high for part in (value if isinstance(value, tuple) else [value]))


_SETTINGS = {
    "tempo": _Setting("tempo", structs.HEADER.tempo, MIN_TEMPO, MAX_TEMPO),
    "ppqn": _Setting("PPQN", structs.TIMING.ppqn, 1, MAX_PPQN),
    "time_signature": _Setting("time signature", structs.TIMING.time_signature, 1, 255),
}


def parse_header(data: bytes) -> Container:
    """The fields of `HEADER` and `TIMING`. Raises a `FormatError` unless the events can be found."""
    if recognise(data) is not FileFormat.AODIX:
        raise wrong_format(data, "an Aodix v4 project")
    version_at = columns_of(structs.HEADER).offset("version")
    if len(data) >= version_at + structs.HEADER.version.sizeof():
        version = structs.HEADER.version.parse(data[version_at : structs.PATTERNS_START])
        if not MIN_VERSION <= version <= MAX_VERSION:
            age = "an older" if version < MIN_VERSION else "an unknown, newer"
            cause = f"version {version} is {age} Aodix format; versions {MIN_VERSION} to {MAX_VERSION} can be read"
            raise FormatError.at(version_at, cause)
    if len(data) < structs.EVENTS_START:
        detail = f"the events of a project start only at 0x{structs.EVENTS_START:X}"
        plain = "the file is cut short before its first note"
        raise FormatError.at(len(data), Message(f"the file is cut short: {detail}", plain, detail))
    header = structs.HEADER.parse(data[: structs.PATTERNS_START])
    header.update(structs.TIMING.parse(data[structs.TIMING_START : structs.EVENTS_START]))
    if not 0 <= header.event_count <= MAX_EVENTS:
        cause = f"impossible event count {header.event_count}; it must be from 0 to {MAX_EVENTS:,}"
        raise FormatError.at(structs.TIMING_START + columns_of(structs.TIMING).offset("event_count"), cause)
    return header


def read_settings(header: Container) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Read the tempo, PPQN and time signature, and return their values and the entries for `raw`.

    An impossible setting gets a new project's value, and its stored bytes go into `raw`.
    """
    values, raw = {}, {}
    for name, setting in _SETTINGS.items():
        stored = setting.field.build(header[name])
        if setting.is_possible(stored):
            values[name] = setting.value(stored)
        else:
            values[name], raw[name] = _default(name), stored
    return values, raw


def settings_to_write(project: Project) -> dict[str, Any]:
    """The tempo, PPQN and time signature to store.

    A setting that was impossible in the file is written back as it was, unless it has been changed since.
    """
    return {name: getattr(project, name) for name in _SETTINGS} | _kept_settings(project)


def impossible_settings(project: Project) -> dict[str, str]:
    """What to say of each setting that the file has an impossible value for, by its field's name."""
    return {
        name: f"the {_SETTINGS[name].title} {_shown(stored)} is impossible, and is read as {_shown(_default(name))}"
        for name, stored in _kept_settings(project).items()
    }


def setting_warnings(project: Project) -> dict[str, str]:
    """Like `impossible_settings`, with the remedy."""
    found = impossible_settings(project)
    advice = "`aodix repair` writes that value, which Aodix needs"
    return {name: advised(said, advice, Remedy.REPAIR) for name, said in found.items()}


def _kept_settings(project: Project) -> dict[str, Any]:
    kept: dict[str, Any] = {}
    for name, setting in _SETTINGS.items():
        if name in project.raw and getattr(project, name) == _default(name):
            stored = FieldWriter(project, "").raw(name, setting.field.sizeof())
            if not setting.is_possible(stored):
                kept[name] = setting.value(stored)
    return kept


def _default(name: str) -> Any:
    return Project.model_fields[name].default


def _shown(value: Any) -> str:
    return "/".join(map(str, value)) if isinstance(value, tuple) else f"{value:.10g}"
