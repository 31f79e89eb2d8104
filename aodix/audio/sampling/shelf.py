"""Keeps what is known of each instrument in a scratch folder, for the other songs and processes of one rescue."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import filelock
from pydantic import BaseModel, ConfigDict, ValidationError

from aodix.audio.sampling.patch import KnownPatch
from aodix.errors import FileError
from aodix.files.writing import write_own_file

_MOST_BYTES, _MOST_PATCHES, _MOST_VERDICTS = 30_000_000, 40, 64  # of one instrument
_LONGEST_WAIT_SECONDS = 120


class KnownInstrument(BaseModel):
    """A plugin with its saved state. `speed` is the seconds of audio that it makes in a second."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    patches: list[KnownPatch] = []  # those that were used last come last
    speed: float = 0
    loads_late: bool = False

    def contents(self) -> list[str]:
        """A summary of what is known, which is enough to tell whether anything was learnt."""
        return sorted(
            repr(
                (replace(each, recordings=[]), sorted((r.key, r.velocity, r.frames) for r in each.recordings))
            )
            for each in self.patches
        )

    def trimmed(self) -> "KnownInstrument":
        """A copy without what was used longest ago, where it has grown too large."""
        patches, left = [], _MOST_BYTES
        for patch in reversed(self.patches[-_MOST_PATCHES:]):
            kept = [each for each in reversed(patch.recordings) if (left := left - len(each.data)) >= 0]
            patches.append(replace(patch, recordings=kept[::-1]))
        return self.model_copy(update={"patches": patches[::-1]})


class _Verdicts(BaseModel):
    found: dict[str, tuple[float, float]] = {}


_Stored = TypeVar("_Stored", KnownInstrument, _Verdicts)


class Shelf:
    """The place of one instrument, named by its `key`. Without a usable `folder`, nothing is kept."""

    def __init__(self, folder: Path | None, key: str) -> None:
        self._folder, self._key = folder, key

    @contextmanager
    def instrument(self) -> Iterator[KnownInstrument]:
        """What is known, to be added to. Another process that wants it meanwhile waits, and is spared the work."""
        with self._locked():
            known = self._read("recordings", KnownInstrument)
            before = known.contents()
            yield known
            if known.contents() != before:
                self._write("recordings", known.trimmed())

    def verdict(self, question: str) -> tuple[float, float] | None:
        """The gain and the difference in dB that were kept for a comparison, or None."""
        return self._read("verdicts", _Verdicts).found.get(question)

    def keep_verdict(self, question: str, answer: tuple[float, float]) -> None:
        """Keeps the result of a comparison. Only the latest ones stay."""
        found = [*self._read("verdicts", _Verdicts).found.items(), (question, answer)]
        self._write("verdicts", _Verdicts(found=dict(found[-_MOST_VERDICTS:])))

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with ExitStack() as held:
            if self._folder:
                with suppress(OSError, NotImplementedError):  # a time-out is an OSError too
                    lock = self._folder / f"{self._key}.lock"
                    held.enter_context(filelock.FileLock(lock, _LONGEST_WAIT_SECONDS, fallback_to_soft=False))
            yield

    def _read(self, kind: str, model: type[_Stored]) -> _Stored:
        if self._folder:
            with suppress(OSError, ValidationError):
                return model.model_validate_json((self._folder / f"{self._key}.{kind}").read_bytes())
        return model()

    def _write(self, kind: str, stored: BaseModel) -> None:
        if self._folder:
            with suppress(OSError, FileError):
                write_own_file(self._folder / f"{self._key}.{kind}", stored.model_dump_json().encode())
