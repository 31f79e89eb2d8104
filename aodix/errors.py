"""The one family of errors that the library raises."""

from collections.abc import Iterator
from contextlib import contextmanager

OFFSET = "offset 0x"  # how a place begins that is a byte of the file


class AodixError(Exception):
    """The base of every error of aodix: something went wrong with `file`, at `place`, because of `cause`."""

    def __init__(self, cause: str, *, file: str | None = None, place: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = file
        self.place = place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


class FormatError(AodixError):
    """The input is damaged, or is not of the expected format."""

    @classmethod
    def at(cls, offset: int, cause: str) -> "FormatError":
        """An error at that byte of the file."""
        return cls(cause, place=f"{OFFSET}{offset:X}")


class FileError(AodixError):
    """A file could not be read or written."""


class LimitError(AodixError):
    """The input is past one of the `Limits`."""


class InvalidValueError(AodixError, ValueError):
    """A value cannot be stored or used."""


class NotFoundError(AodixError, LookupError):
    """No single instance, pattern or wire answers to what was asked for."""


class AmbiguousNameError(NotFoundError):
    """Several instances or patterns have the name that was asked for."""


class EditError(AodixError):
    """An edit was refused, and the project is as it was."""


@contextmanager
def about_file(name: str | None) -> Iterator[None]:
    """Name the file in errors raised by code that only saw its bytes or its model."""
    try:
        yield
    except AodixError as error:
        error.file = error.file or name
        raise


class PluginError(AodixError):
    """A plugin could not be run. `cause` is worded to follow the plugin's name."""
