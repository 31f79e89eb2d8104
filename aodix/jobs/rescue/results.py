"""What a rescue returns."""

from dataclasses import dataclass, field
from pathlib import Path

from aodix.page.index import Needed
from aodix.support.report import Report
from aodix.support.words import counted


@dataclass
class RescuedSong:
    """The outcome for one song.

    `source` is its file, and `copies` are other files with the same content. `page` is None where the file
    could not be rescued at all. `problems` names what failed, `damage` what is wrong with the file itself,
    and `kept` the outputs that the user has changed. `skipped` means that an earlier run had finished it.
    """

    source: Path
    folder: Path
    page: Path | None = None
    summary: str = ""
    problems: list[str] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    reports: dict[str, Report] = field(default_factory=dict, repr=False)
    copies: list[Path] = field(default_factory=list)
    damage: str = ""
    warnings: list[str] = field(default_factory=list)
    skipped: bool = False

    def messages(self) -> list[str]:
        """What to tell the user of this song, a line each."""
        lines = [f"error: {self.source}: {problem}" for problem in self.problems]
        warnings = [f"the file is damaged: {self.damage}"] if self.damage else []
        warnings += [*self.warnings, *(f"{path} has been changed, and is kept" for path in self.kept)]
        lines += [f"warning: {self.source}: {warning}" for warning in warnings]
        lines += [f"{copy}: the same song as {self.source}" for copy in self.copies]
        if self.page:
            lines.append(f"{self.folder}: {self.summary}{' (rescued earlier)' if self.skipped else ''}")
        return lines


@dataclass
class Rescue:
    """The outcome of rescuing a collection.

    `index` is the page that lists every song, unless `index_problem` says why it could not be written.
    `plugins` has each plugin with the number of songs that need it, most wanted first. `unsearched` names
    the places that may hide more songs; they are also among the `warnings`.
    """

    index: Path
    songs: list[RescuedSong]
    plugins: list[tuple[Needed, int]]
    warnings: list[str]
    unsearched: list[str] = field(default_factory=list)
    index_problem: str = ""

    @property
    def failed(self) -> list[RescuedSong]:
        """The songs of which something, or everything, could not be written."""
        return [song for song in self.songs if song.problems]

    def messages(self) -> list[str]:
        """What to tell the user at the end, a line each."""
        lines = [f"warning: {warning}" for warning in self.warnings]
        if self.index_problem:
            lines.append(f"error: the index could not be written: {self.index_problem}")
        rescued = [song for song in self.songs if song.page]
        files = sum(1 + len(song.copies) for song in self.songs)
        tally = f"rescued {sum(1 + len(song.copies) for song in rescued)} of {counted(files, 'file')}"
        if any(song.copies for song in rescued):
            tally += f", which hold {counted(len(rescued), 'different song')}"
        if damaged := sum(bool(song.damage) for song in rescued):
            tally += f"; {damaged} damaged"
        if self.unsearched:
            tally += f"; {counted(len(self.unsearched), 'place')} could not be searched"
        if self.plugins:
            tally += f"; the collection needs {counted(len(self.plugins), 'plugin')}"
        if looked := [plugin.found for plugin, _ in self.plugins if plugin.found is not None]:
            tally += f" ({sum(looked)} found)"
        if self.failed:
            failed = (f"{song.source} (in part)" if song.page else str(song.source) for song in self.failed)
            tally += f"; failed: {', '.join(failed)}"
        return [*lines, tally]
