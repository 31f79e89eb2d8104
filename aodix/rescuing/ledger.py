"""Remembers what a rescue wrote into a folder, so that the next one replaces nothing else."""

import hashlib
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from aodix.export.stems import Stem
from aodix.page.index import Card
from aodix.support.destinations import atomic_writer, make_folder, partial_beside, write_bytes
from aodix.support.limits import MIB
from aodix.support.outputs import same_file

LEDGER = ".aodix-rescue.json"


class Record(BaseModel):
    """`files` has the SHA-256 of each as it was written, and `source` that of the song. No path is followed."""

    format: Literal["aodix-rescue"] = "aodix-rescue"
    schema_version: Literal[1] = 1
    files: dict[str, str] = {}
    source: str = ""
    name: str = ""
    card: Card | None = None
    stems: list[Stem] = []


def read_record(folder: Path) -> Record:
    """One that cannot be read vouches for no file, so then all are kept."""
    with suppress(OSError, ValidationError), (folder / LEDGER).open("rb") as stream:
        return Record.model_validate_json(stream.read(16 * MIB))
    return Record()


def digest(content: bytes | Path) -> str:
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    with content.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class Ledger:
    """Files are named relative to `folder`, with forward slashes. `kept` lists those that the user changed."""

    def __init__(self, folder: Path, original: Path | None = None) -> None:
        self.folder, self.original = folder, original
        self.record = read_record(folder)
        self.kept: list[str] = []

    def is_users(self, name: str) -> bool:
        path = self.folder / name
        if not os.path.lexists(path):
            return False
        if path.is_symlink() or not path.is_file() or (self.original and same_file(path, self.original)):
            return True
        return digest(path) != self.record.files.get(name)

    def put(self, name: str, content: bytes | Path) -> None:
        """`content` may be a file, which is linked if the disk allows, since audio is large."""
        path, new = self.folder / name, digest(content)
        if not (path.is_file() and digest(path) == new):
            if self.is_users(name):
                self.kept.append(name)
                return
            make_folder(path.parent)
            if isinstance(content, bytes):
                write_bytes(path, content)
            else:
                _link_or_copy(content, path)
        self.record.files[name] = new

    def save(self) -> None:
        make_folder(self.folder)
        write_bytes(self.folder / LEDGER, self.record.model_dump_json(exclude_none=True).encode())


def _link_or_copy(source: Path, target: Path) -> None:
    partial = partial_beside(target)
    try:
        os.link(source, partial)
    except OSError:
        with source.open("rb") as old, atomic_writer(target) as new:
            shutil.copyfileobj(old, new)
        return
    try:
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
