"""Words for whatever went wrong."""

import os

from aodix.errors import OFFSET, AodixError
from aodix.support.messages import Message, joined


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
