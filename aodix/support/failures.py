"""Words for whatever went wrong."""

import os

from aodix.errors import AodixError


def describe_failure(error: Exception, file: object = None) -> str:
    """One line for any error, since a traceback tells a musician nothing."""
    if isinstance(error, AodixError):
        return str(error) if error.file or file is None else f"{file}: {error}"
    if isinstance(error, OSError):
        file, cause = error.filename or file or "standard output", error.strerror or str(error)
    elif isinstance(error, MemoryError):
        cause = "there is not enough memory for this"
    elif os.environ.get("AODIX_DEBUG"):
        raise error
    else:
        cause = f"this is a bug in aodix, please report it: {error!r} (AODIX_DEBUG=1 shows where)"
    return cause if file is None else f"{file}: {cause}"
