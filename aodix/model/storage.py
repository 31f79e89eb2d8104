"""How an instance is stored, which decides whether Aodix opens the song. See docs/format.md.

A project holds this in three fields: `raw["flag"]`, `program_count` and `layout`. This module alone reads
them together, and it alone changes the first two.
"""

from enum import Enum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aodix.model.instance import Instance

# The first byte of a record.
FLAG_LEGACY, FLAG_CHUNK, FLAG_NO_PROGRAMS, FLAG_PROGRAMS, FLAG_NO_STATE = 1, 2, 3, 4, 5
EXTENDED_FLAGS = (FLAG_CHUNK, FLAG_NO_PROGRAMS, FLAG_PROGRAMS)  # those that Aodix Enhanced writes
# A count of programs is stored as one byte.
COUNT_WRAP = 256
# Aodix ignores that count unless the flag is 4. With this one we mark a shape that is only a guess.
GUESSED_SHAPE = 254
_NO_PROGRAMS = (0, -1)  # the counts that a plugin without programs reports


class Storage(Enum):
    """The way in which a project holds an instance's settings. Each value says so in words.

    Aodix stops loading at a missing plugin that is stored `AS_LEGACY`, and Enhanced skips any other.
    """

    AS_LEGACY = "as in a legacy project, so loading stops if its plugin is missing"
    CHUNK = "as a chunk"
    BANK = "with all its programs"
    BANK_OF_ONE = "as a bank of one program, which blanks any others that its plugin has"
    VALUES = "as the values of a plugin without programs"
    CURRENT_PROGRAM = "with the program in use alone"
    GUESSED_PROGRAM = "with one program of a guessed shape, which is right only while its plugin is missing"
    NO_STATE = "without settings"
    PROGRAM_DROPPED = "without its program, which an upgrade dropped"

    @property
    def can_be_skipped(self) -> bool:
        """Whether Aodix Enhanced goes on loading if the plugin is missing."""
        return self is not Storage.AS_LEGACY

    @property
    def may_need_plugin_missing(self) -> bool:
        """Whether it counts one program on trust. A plugin with more would take those of later instances."""
        return self in (Storage.BANK_OF_ONE, Storage.GUESSED_PROGRAM)

    @property
    def flag(self) -> int:
        """The first byte of such a record in an extended file."""
        return _FLAGS[self]


_FLAGS = {
    Storage.AS_LEGACY: FLAG_LEGACY,
    Storage.CHUNK: FLAG_CHUNK,
    Storage.BANK: FLAG_PROGRAMS,
    Storage.BANK_OF_ONE: FLAG_PROGRAMS,
    Storage.VALUES: FLAG_NO_PROGRAMS,
    Storage.CURRENT_PROGRAM: FLAG_NO_PROGRAMS,
    Storage.GUESSED_PROGRAM: FLAG_NO_PROGRAMS,
    Storage.NO_STATE: FLAG_NO_STATE,
    Storage.PROGRAM_DROPPED: FLAG_NO_STATE,
}

# What an instance's fields say


def _kept_flag(instance: "Instance") -> int:
    """The flag that is kept in `raw`, or 0. A flag is kept only where the state does not show it."""
    return instance.raw.get("flag", b"").ljust(1, b"\0")[0]


def in_extended_file(instance: "Instance") -> Storage:
    """How an extended file stores this instance.

    That is the way in which it was read from one, or else the way that harms no program, whatever the plugin has.
    """
    kept, count = _kept_flag(instance), instance.program_count
    if kept == FLAG_LEGACY or instance.state.kind == "opaque":
        return Storage.AS_LEGACY
    if kept >= FLAG_NO_STATE and count is not None:
        return Storage.PROGRAM_DROPPED if program_dropped(instance) else Storage.NO_STATE
    if len(instance.programs) > 1:
        return Storage.BANK
    if instance.layout == "ambiguous" and count is None:
        return Storage.AS_LEGACY  # any other would misalign the rest if the guess is wrong
    if not instance.programs:
        return Storage.CHUNK if instance.state.kind == "chunk" else Storage.NO_STATE
    if has_no_programs(instance):
        return Storage.VALUES
    if holds_current_program(instance):
        return Storage.GUESSED_PROGRAM if count == GUESSED_SHAPE else Storage.CURRENT_PROGRAM
    if count == 1:
        return Storage.BANK_OF_ONE
    # The plugin may have more programs, which a bank would blank. Program 0 can serve only if it is in use.
    return Storage.AS_LEGACY if instance.program else Storage.CURRENT_PROGRAM


def flag_to_write(instance: "Instance", *, extended: bool) -> int:
    """The first byte of an instance's record. A flag that Aodix does not know is kept as it was read."""
    kept = _kept_flag(instance)
    if not extended:
        return kept if kept and instance.program_count is None else FLAG_LEGACY
    flag = in_extended_file(instance).flag
    return kept if flag == FLAG_NO_STATE < kept and instance.program_count is not None else flag


def count_to_write(instance: "Instance") -> int | None:
    """Its count of programs in an extended file's table of shapes; None where that entry stays blank."""
    flag, count = in_extended_file(instance).flag, instance.program_count
    if count is None and flag == FLAG_LEGACY and instance.layout == "ambiguous":
        return None
    if count is None or flag == FLAG_PROGRAMS:
        count = len(instance.programs) or int(instance.state.kind == "chunk")
    return count % COUNT_WRAP


def is_kept_as_legacy(instance: "Instance") -> bool:
    """Whether it is marked to be stored with flag 1 in an extended file."""
    return _kept_flag(instance) == FLAG_LEGACY


def has_no_programs(instance: "Instance") -> bool:
    """Whether its one entry of `programs` is only the values of a plugin without programs."""
    return len(instance.programs) == 1 and instance.program_count in _NO_PROGRAMS


def holds_current_program(instance: "Instance") -> bool:
    """Whether its one entry of `programs` is the program in use, whatever its number."""
    counted = len(instance.programs) == 1 and instance.program_count is not None
    return counted and _kept_flag(instance) == FLAG_NO_PROGRAMS


def program_dropped(instance: "Instance") -> bool:
    """Whether its plugin has programs, but an upgrade dropped the one that was stored."""
    return instance.state.kind == "none" and (_kept_flag(instance), instance.program_count) == (
        FLAG_NO_STATE,
        1,
    )


def is_uncounted(instance: "Instance") -> bool:
    """Whether it holds one program, and nothing says how many its plugin has."""
    return len(instance.programs) == 1 and instance.program_count is None


def is_whole_bank(instance: "Instance") -> bool:
    """Whether its programs are known to be all that its plugin has."""
    return len(instance.programs) > 1 or (instance.program_count == 1 and not _kept_flag(instance))


def is_cut(instance: "Instance") -> bool:
    """Whether the file counted more programs than it still holds."""
    return 0 < len(instance.programs) < (instance.program_count or 0) and not _kept_flag(instance)


def lacks_its_program(instance: "Instance") -> bool:
    """Whether the extended region should have held its one program, but was cut before the end of that."""
    return instance.state.kind == "none" and instance.program_count is not None and not _kept_flag(instance)


def was_counted_by_aodix(instance: "Instance") -> bool:
    """Whether it shows a count of programs above 1. Only Aodix can know one, and an upgrade writes none."""
    return len(instance.programs) > 1 or instance.program_count not in (None, *_NO_PROGRAMS, 1, GUESSED_SHAPE)


def fewest_programs(instance: "Instance") -> int:
    """The fewest programs that its plugin can have, by the stored count and the program in use."""
    count, needed = instance.program_count or 0, instance.program + 1
    # The program in use can show that a count has wrapped around.
    if count < needed <= count + 2 * COUNT_WRAP:
        count += COUNT_WRAP * -(-(needed - count) // COUNT_WRAP)
    return count


def fields_as_read(
    flag: int, *, extended: bool, count: int | None, held: int, expected: int
) -> dict[str, Any]:
    """The `program_count` and `raw` of an instance whose record has just been read.

    `count` is from the table of shapes, if there is one. Of the `expected` programs that follow that table, `held`
    are in the file.
    """
    keeps_flag = flag not in (EXTENDED_FLAGS if extended else (FLAG_LEGACY,))
    if count is not None and flag == FLAG_PROGRAMS:
        # Several programs show their own count, unless some are lost.
        count = min(expected + 1, 0xFFFF) if held < expected else None if held else 1
    elif count is not None and flag == FLAG_NO_PROGRAMS and held:
        count = -1 if count == COUNT_WRAP - 1 else count
        keeps_flag = count not in _NO_PROGRAMS
    return {"program_count": count, "raw": {"flag": bytes([flag])} if keeps_flag else {}}


# Changing it


def forget(instance: "Instance") -> None:
    """Forget how the instance was stored, so that `in_extended_file` chooses the harmless way."""
    instance.program_count = None
    for key in ("flag", "shape"):
        instance.raw.pop(key, None)


def store_as_legacy(instance: "Instance") -> None:
    """Store it with flag 1, so that Aodix asks the plugin for the record's shape.

    That is always right, but Aodix cannot then skip the plugin if it is missing.
    """
    instance.program_count, instance.raw["flag"] = None, bytes([FLAG_LEGACY])


def store_to_skip(instance: "Instance") -> None:
    """Store it so that Aodix Enhanced skips its missing plugin.

    The slot's bytes stay, and a shape that is only a guess is marked as one.
    """
    forget(instance)
    if instance.layout != "ambiguous":
        instance.program_count = int(instance.state.kind != "none")
        return
    instance.program_count = GUESSED_SHAPE
    if instance.programs:
        instance.raw["flag"] = bytes([FLAG_NO_PROGRAMS])


def store_as_bank_of_one(instance: "Instance") -> None:
    """Store its one program as the whole bank. This suits a missing plugin whose others were cut off."""
    instance.program_count = 1


def store_current_program(instance: "Instance") -> None:
    """Store its one program so that Aodix loads it into the program in use, whatever its number."""
    instance.raw["flag"] = bytes([FLAG_NO_PROGRAMS])


def mark_program_dropped(instance: "Instance") -> None:
    """Mark that the stored program of a plugin with programs was dropped, so that its state is now none.

    Aodix can then skip the plugin, and a plugin that is there keeps its own programs.
    """
    instance.program_count, instance.raw["flag"] = 1, bytes([FLAG_NO_STATE])
