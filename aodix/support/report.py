"""What the library has to say, returned as data."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Report:
    """The outcome of an edit, import or export. `left_out` counts losses by their description."""

    changes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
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

    def losses(self) -> str:
        """What was left out, as one line."""
        listed = ", ".join(f"{what} ({count:,})" for what, count in self.left_out.items())
        return f"left out: {listed}" if listed else "nothing left out"
