"""The files of a render's stems. One that fails is named, and costs nothing else."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from aodix.audio.audio_files import AudioFile, audio_file
from aodix.audio.formats import MOST_FLAC_CHANNELS, AudioFormat
from aodix.audio.players import Samples
from aodix.errors import AodixError, FileError
from aodix.files.atomic import make_folder
from aodix.files.audio_target import AudioTarget
from aodix.files.names import clean_name, place_key
from aodix.files.writing import IfTaken, path_of
from aodix.support.report import Report
from aodix.support.words import counted, for_document


class WantedStem(NamedTuple):
    """The name and the number of channels of a stem that is to be written."""

    name: str
    channels: int


class _OpenStem(NamedTuple):
    path: Path
    file: AudioFile
    closing: ExitStack


class StemFiles:
    """The stem files of one render, each known by a number of the caller's, such as its slot.

    Afterwards `written` has the file of each, and `problems` says why one could not be written. All are stored with
    one `gain`, so that they keep their balance.
    """

    def __init__(
        self,
        target: AudioTarget,
        form: AudioFormat,
        wanted: Mapping[int, WantedStem],
        frames: int,
        report: Report,
    ) -> None:
        self.target, self.form, self.frames, self.report = target, form, frames, report
        self.wanted = dict(wanted) if target.stems else {}
        self.written: dict[int, Path] = {}
        self.problems: dict[int, str] = {}
        self.peak, self.gain = 0.0, 1.0
        self._open: dict[int, _OpenStem] = {}
        mix = path_of(target.destination)
        if mix and place_key(mix) in {place_key(self._path(each)) for each in self.wanted.values()}:
            raise FileError("a stem has the same name as the mix; choose another with -o", file=str(mix))

    def __contains__(self, number: int) -> bool:
        return number in self._open

    @contextmanager
    def opened(self) -> Iterator[None]:
        """A context in which the stems are open. They are put in place when it ends without an error."""
        with ExitStack() as unfinished:
            for number, stem in self.wanted.items():
                closing = unfinished.enter_context(ExitStack())
                path = self._path(stem)
                form = self._form(stem)
                with self._failing_alone(number, closing):
                    form.require_room(stem.channels, self.frames)
                    make_folder(path.parent)
                    file = closing.enter_context(
                        audio_file(
                            self.target.writer, path, form, stem.channels, IfTaken.KEEP, self.target.shelf
                        )
                    )
                    self._open[number] = _OpenStem(path, file, closing)
            yield
            loudest = max((stem.file.peak for stem in self._open.values()), default=0.0)
            self.gain = self.form.gain_for(loudest)
            for number, (path, file, closing) in list(self._open.items()):
                file.peak_of_others = loudest
                with self._failing_alone(number, closing):
                    closing.close()
                    if path in self.target.writer.kept:
                        self.report.leave_out("stems whose names are taken")
                    else:
                        self.written[number], self.peak = path, max(self.peak, file.peak)

    def add(self, number: int, samples: Samples) -> None:
        """Queues the next frames of a stem."""
        self._open[number].file.add(samples)

    def write_until(self, frame: float) -> None:
        """Writes every stem's queued audio up to that frame."""
        for number, stem in list(self._open.items()):
            with self._failing_alone(number, stem.closing):
                stem.file.write_until(frame)

    def summary(self) -> str:
        """How many stems were written where, as words to follow the mix's summary."""
        return f", {counted(len(self.written), 'stem')} in {self.target.stems}" if self.written else ""

    def _form(self, stem: WantedStem) -> AudioFormat:
        form = self.form._replace(title=for_document(stem.name))
        is_too_wide = form.suffix == ".flac" and stem.channels > MOST_FLAC_CHANNELS
        return form._replace(suffix=".wav") if is_too_wide else form

    def _path(self, stem: WantedStem) -> Path:
        return Path(self.target.stems or "", clean_name(stem.name) + self._form(stem).suffix)

    @contextmanager
    def _failing_alone(self, number: int, closing: ExitStack) -> Iterator[None]:
        try:
            yield
        except AodixError as error:
            self._open.pop(number, None)
            with suppress(AodixError):
                closing.__exit__(type(error), error, None)  # with the error, so that its draft is discarded
            self.problems[number] = f"{self.wanted[number].name}: {error.cause}"
            self.report.warn(f"the stem of {self.wanted[number].name} is left out: {error}")
            self.report.leave_out("stems that could not be written")
