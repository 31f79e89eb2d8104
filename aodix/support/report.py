"""What the library has to say, returned as data."""

from collections import Counter
from dataclasses import dataclass, field

from aodix.support.messages import Message, Remedy, StoredMessage
from aodix.support.words import counted

# Some kinds of loss, as `Report.left_out` has them.
MUTED, UNREADABLE = "muted events", "unreadable instance table"
STAND_INS, BRIDGED, SILENT = "instruments with stand-ins", "effects that are bridged", "plugins left silent"
# What takes the place of a missing plugin. Called "left out", its part would seem to be absent.
_IN_PLACE_OF_PLUGINS = {
    STAND_INS: (
        "missing instrument",
        "is played by a General MIDI sound",
        "are played by General MIDI sounds",
    ),
    BRIDGED: ("missing effect", "is skipped", "are skipped"),
    SILENT: ("missing plugin", "has no stand-in", "have no stand-ins"),
}


@dataclass
class Report:
    """The outcome of an edit, import or export. `left_out` counts losses by their description."""

    changes: list[StoredMessage] = field(default_factory=list)
    warnings: list[StoredMessage] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)

    def leave_out(self, what: str, count: int = 1) -> None:
        """Count losses of one kind. `what` names them in the plural."""
        if count:
            self.left_out[what] += count

    def warn(self, message: str) -> None:
        """Add a warning, unless it is there already."""
        if message not in self.warnings:
            self.warnings.append(message)

    def extend(self, other: "Report") -> None:
        """Add all that another report has."""
        self.changes += other.changes
        self.left_out += other.left_out
        for message in other.warnings:
            self.warn(message)

    def copy(self) -> "Report":
        """A report with the same content, which can be changed by itself."""
        return Report(list(self.changes), list(self.warnings), Counter(self.left_out))

    def losses(self) -> Message:
        """What was left out, as one line."""
        plain = [
            f"{counted(count, noun)} {one if count == 1 else many}"
            for what, (noun, one, many) in _IN_PLACE_OF_PLUGINS.items()
            if (count := self.left_out.get(what))
        ]
        absent = {what: count for what, count in self.left_out.items() if what not in _IN_PLACE_OF_PLUGINS}
        if absent.pop(UNREADABLE, 0):
            plain.append("the plugins and wiring cannot be read")
        if absent or not plain:
            plain.append(_listed(absent))
        remedy = Remedy.INCLUDE_MUTED if MUTED in absent else None
        return Message(_listed(self.left_out), "; ".join(plain), remedy=remedy)


def _listed(losses: dict[str, int]) -> str:
    listed = ", ".join(f"{what} ({count:,})" for what, count in losses.items())
    return f"left out: {listed}" if listed else "nothing left out"
