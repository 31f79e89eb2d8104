"""What a rescue returns."""

from dataclasses import dataclass, field
from pathlib import Path

from aodix.jobs.rescue.account import Tally
from aodix.jobs.rescue.choices import LostInstrument
from aodix.jobs.rescue.ledger import Place
from aodix.jobs.rescue.space import Space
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
        lines = [f"error: {self.source}: " + problem for problem in self.problems]
        warnings = [f"the file is damaged: {self.damage}"] if self.damage else []
        warnings += [*self.warnings, *(f"{path} has been changed, and is kept" for path in self.kept)]
        lines += [f"warning: {self.source}: " + warning for warning in warnings]
        lines += [f"{copy}: the same song as {self.source}" for copy in self.copies]
        if self.page:
            lines.append(f"{self.folder}: " + self.summary + (" (rescued earlier)" if self.skipped else ""))
        return lines


@dataclass
class Rescue:
    """The outcome of rescuing a collection.

    `index` is the page that lists every song, unless `index_problem` says why it could not be written.
    `plugins` has each plugin with the number of songs that need it, most wanted first. `unsearched` names
    the places that may hide more songs; they are also among the `warnings`.

    `places` has all that this run met, each with its `path`, its `state` and `why`. `tally` counts those, and
    `whole_tally` also what earlier runs into the same folder met, as the index does.

    `families` has the versions of each song that came back, oldest first. `lost_instruments` are those that a
    sound can be chosen for, most used first, and `space` is the estimate that a rescue with audio began with.
    """

    index: Path
    songs: list[RescuedSong]
    plugins: list[tuple[Needed, int]]
    warnings: list[str]
    unsearched: list[str] = field(default_factory=list)
    index_problem: str = ""
    places: list[Place] = field(default_factory=list, repr=False)
    tally: Tally = field(default_factory=Tally)
    whole_tally: Tally = field(default_factory=Tally)
    families: list[list[RescuedSong]] = field(default_factory=list, repr=False)
    lost_instruments: list[LostInstrument] = field(default_factory=list, repr=False)
    space: Space | None = None

    @property
    def failed(self) -> list[RescuedSong]:
        """The songs of which something, or everything, could not be written."""
        return [song for song in self.songs if song.problems]

    @property
    def has_failures(self) -> bool:
        """Whether something could not be read or written, or there was no song. The exit status is then 1."""
        return bool(self.index_problem) or not 0 < self.tally.rescued == self.tally.files

    def messages(self) -> list[str]:
        """What to tell the user at the end, a line each."""
        lines = [f"{each.path}: " + each.why for each in self.places if each.state == "no song"]
        lines += ["warning: " + warning for warning in self.warnings]
        if self.index_problem:
            lines.append("error: the index could not be written: " + self.index_problem)
        last = str(self.tally)
        if self.plugins:
            last += f"; the collection needs {counted(len(self.plugins), 'plugin')}"
        if looked := [plugin.found for plugin, _ in self.plugins if plugin.found is not None]:
            last += f" ({sum(looked)} found)"
        in_part = {str(path) for song in self.songs if song.page for path in (song.source, *song.copies)}
        if failed := [each.path for each in self.places if each.state == "failed"]:
            last += "; failed: " + ", ".join(
                f"{path} (in part)" if path in in_part else path for path in failed
            )
        return [*lines, last]
