"""Messages that fit their reader: what happened, its technical detail and its remedy are kept apart."""

import os
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum, auto
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from aodix.errors import OFFSET, AodixError

if TYPE_CHECKING:
    from pydantic_core import CoreSchema


class Remedy(StrEnum):
    """What a user can do about a message. Each front has its own words for it, in a `Wording`."""

    REPAIR = auto()
    GIVE_PLUGINS = auto()
    MAKE_AUDIO = auto()
    REMAKE_AUDIO = auto()  # its value is the format
    LESS_AUDIO = auto()
    CHOOSE_SOUND = auto()  # its value names the plugin
    INCLUDE_MUTED = auto()
    CHOOSE_PATTERN = auto()
    CHOOSE_SUBSONG = auto()
    CHOOSE_CODE_PAGE = auto()  # its value is the likely one
    GENERAL_MIDI = auto()
    LONGER_TAIL = auto()
    NORMALIZE = auto()
    NAME_32_BIT_HOST = auto()
    RAISE_LIMIT = auto()  # its value is the flag
    ONE_JOB = auto()


# The words for each remedy, in which {} stands for its value. A remedy that is not there is not offered.
Wording = Mapping[Remedy, str]


class Message(str):
    """A line for a terminal that also knows its parts.

    As text it is the whole line, with offsets and flags. `what` says in plain words what happened, `detail` is for
    those who ask, and `remedies` has each `Remedy` with its value. `+` keeps the parts; an f-string drops them.
    """

    what: str
    detail: str
    remedies: Sequence[tuple[Remedy, str]]

    def __new__(
        cls, line: str, what: str = "", detail: str = "", remedy: Remedy | None = None, value: str = ""
    ) -> Self:
        message = super().__new__(cls, line)
        message.what, message.detail = what or str.__str__(line), detail
        message.remedies = [(remedy, value)] if remedy else []
        return message

    @classmethod
    def of(cls, text: str) -> "Message":
        """Any text as a message. Plain text is all `what`."""
        return text if isinstance(text, Message) else cls(text)

    def __add__(self, other: str) -> "Message":
        return joined([self, other], "")

    def __radd__(self, other: str) -> "Message":
        return joined([other, self], "")


class Worded(NamedTuple):
    """A message as one front shows it: its `text` with the remedy, and the `detail` to fold away."""

    text: str
    detail: str

    def __str__(self) -> str:
        return f"{self.text} ({self.detail})" if self.detail else self.text


def advised(what: str, advice: str, remedy: Remedy | None = None, value: str = "") -> Message:
    """A message that says `what` happened, and in a terminal goes on with the `advice`."""
    return Message(f"{what}; {advice}", what, remedy=remedy, value=value)


def joined(texts: Iterable[str], between: str = "; ") -> Message:
    """Like `str.join`, but it keeps the parts of messages."""
    messages = list(map(Message.of, texts))
    details = dict.fromkeys(each.detail for each in messages if each.detail)
    whole = Message(between.join(messages), between.join(each.what for each in messages), "; ".join(details))
    whole.remedies = list(dict.fromkeys(remedy for each in messages for remedy in each.remedies))
    return whole


def worded(text: str, wording: Wording) -> Worded:
    """A message in the words of one front."""
    message = Message.of(text)
    remedies = [wording[remedy].format(value) for remedy, value in message.remedies if remedy in wording]
    return Worded("; ".join([message.what, *remedies]), message.detail)


def _stored(text: str) -> object:
    message = Message.of(text)
    line = str.__str__(message)
    if message.what == line and not (message.detail or message.remedies):
        return line
    return {"line": line, "what": message.what, "detail": message.detail, "remedies": list(message.remedies)}


def _restored(stored: object) -> str:
    if isinstance(stored, str):
        return stored
    match stored:
        case {"line": str(line), "what": str(what), "detail": str(detail), "remedies": [*remedies]}:
            message = Message(line, what, detail)
            pairs = (each for each in remedies if isinstance(each, list | tuple))
            message.remedies = [(Remedy(kind), str(value)) for kind, value in pairs if kind in list(Remedy)]
            return message
    raise ValueError("this is no message")


class _KeepsParts:
    def __get_pydantic_core_schema__(self, source: object, handler: object) -> "CoreSchema":
        from pydantic_core import core_schema

        serialization = core_schema.plain_serializer_function_ser_schema(_stored)
        return core_schema.no_info_plain_validator_function(_restored, serialization=serialization)


# For the fields of stored models, where a message would otherwise become plain text.
StoredMessage = Annotated[str, _KeepsParts()]


def describe_failure(error: Exception, file: object = None, *, known_file: object = None) -> Message:
    """One line for any error, since a traceback tells a musician nothing.

    It names the `file` if the error names none, and leaves out the `known_file`, which the caller names itself.
    """
    if isinstance(error, AodixError):
        file, cause = error.file or file, _with_place(Message.of(error.cause), error.place)
    elif isinstance(error, OSError):
        file, cause = error.filename or file or "standard output", Message(error.strerror or str(error))
    elif isinstance(error, MemoryError):
        cause = Message("there is not enough memory for this")
    elif os.environ.get("AODIX_DEBUG"):
        raise error
    else:
        what = "this is a bug in aodix, please report it"
        cause = Message(f"{what}: {error!r} (AODIX_DEBUG=1 shows where)", what, repr(error))
    return cause if file is None or str(file) == str(known_file) else f"{file}: " + cause


def _with_place(cause: Message, place: str | None) -> Message:
    """A line or an option is a place that anybody can find. An offset is a detail."""
    if not (place and place.startswith(OFFSET)):
        return joined(filter(None, [place, cause]), ": ")
    placed = Message(f"{place}: {cause}", cause.what, ": ".join(filter(None, [place, cause.detail])))
    placed.remedies = cause.remedies
    return placed
