"""What can follow a record: the next one or the master, and in a damaged table a gap or a wrong end."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from aodix.adx.layout import costs
from aodix.adx.layout.anchors import Anchors
from aodix.adx.layout.lattice import DONE, GAP, RECORD, START, Fault, Link, Place, Reading
from aodix.adx.layout.table import HEAD, VIEW_SIZE, WORD
from aodix.model.wire import MASTER_PINS
from aodix.structs import COUNT
from aodix.support.words import counted

_FEW_WIRES = 64  # bytes
_EMPTY_MASTER = MASTER_PINS * WORD + VIEW_SIZE // 2

Readings = Callable[[int, int], Sequence[Reading]]  # by offset and slot


class UndamagedSteps:
    """Gives the steps that lead on from a place in an undamaged table.

    A chain of these has exactly 256 slots, and ends exactly with the table.
    """

    def __init__(self, anchors: Anchors, readings: Readings) -> None:
        self.anchors = anchors
        self.table = anchors.table
        self.readings = readings
        self.zeros = cache(self.table.zeros)

    def __call__(self, place: Place) -> Iterator[Link]:
        if place == START:
            yield from self._onward(place, None, self.table.start)
        else:
            for reading in self.readings(place[0], place[2]):
                yield from self._onward(place, reading, reading.end)

    def _onward(self, place: Place, reading: Reading | None, end: int) -> Iterator[Link]:
        cost, slot = reading.cost if reading else 0, place[2] + 1
        empty, remaining = self.zeros(end), COUNT - slot
        if empty < remaining:
            if end + empty + HEAD.size <= self.table.end:
                yield Link(place, (end + empty, RECORD, slot + empty), cost, reading)
        elif end + remaining in self.anchors.masters:
            yield Link(
                place, DONE, cost + self._odd_view(self.table.end - VIEW_SIZE), reading, None, end + remaining
            )

    def _odd_view(self, at: int) -> float:
        numbers = (self.table.word(at + offset) or 0 for offset in range(0, VIEW_SIZE, WORD))
        return costs.ODD_VIEW * costs.off_the_page(*numbers)


class SalvageSteps(UndamagedSteps):
    """Gives the steps through a damaged table, which may have a wrong end or, with `gaps`, lost parts.

    After a gap the slots are counted back from the table's end, or failing that guessed from their use.
    """

    def __init__(self, anchors: Anchors, readings: Readings, *, gaps: bool) -> None:
        super().__init__(anchors, readings)
        self.gaps = gaps
        self._ending = cache(self._wrong_end)

    def __call__(self, place: Place) -> Iterator[Link]:
        offset, kind, slot = place
        if kind == GAP:
            yield Link(place, (offset, RECORD, slot), 0)
            if slot + 1 < COUNT:
                yield Link(place, (offset, GAP, slot + 1), costs.SLOT_SKIPPED)
            return
        yield from super().__call__(place)
        if self.gaps and place != START:
            # A weak head with no record behind it is likelier an assigned controller before zeros.
            weak = self.anchors.heads.get(offset, costs.DOUBTFUL) > costs.CLEAR_HEAD + 2
            yield from self._gap(place, None, offset, costs.RECORD_LOST * (1 + weak))

    def _onward(self, place: Place, reading: Reading | None, end: int) -> Iterator[Link]:
        table, cost = self.table, reading.cost if reading else 0
        empty, remaining = self.zeros(end), COUNT - place[2] - 1
        following = end + empty
        if end + remaining in self.anchors.masters if empty >= remaining else following in self.anchors.heads:
            yield from super()._onward(place, reading, end)
        elif empty >= remaining and (found := self._ending(end + remaining)):
            # Zeros up to a cut are no evidence that a record ended where they start.
            unproven = reading and not reading.stands_alone and end + remaining + _EMPTY_MASTER >= table.end
            yield Link(
                place,
                DONE,
                cost + found[0] + costs.when(unproven, costs.DAMAGE),
                reading,
                found[1],
                end + remaining,
            )
        before_record = empty < remaining and self.anchors.next_clear_head(following - 1) == following
        if self.gaps and not before_record and (reading is None or reading.stands_alone):
            # A table that goes on with more unassigned controllers has not ended.
            unexplained = 0.0
            if reading:
                unexplained += costs.UNASSIGNED_AFTER_END * table.data[end : end + 8].count(0xFF)
                unexplained += costs.when(not empty, costs.NO_EMPTY_SLOT_AFTER_END)
                unexplained += costs.when(not reading.shape.parameters, costs.MARGIN)
            yield from self._gap(place, reading, following if empty < remaining else end, cost + unexplained)

    def _gap(self, place: Place, reading: Reading | None, offset: int, cost: float) -> Iterator[Link]:
        offset = min(offset, self.table.end)  # a record that is cut in its controllers ends past the file
        head = self.anchors.next_clear_head(offset)
        cost += costs.DAMAGE
        if head is None:
            master = self.anchors.masters[-1] if self._master_is_plain() else None
            fault = (
                _overwritten(offset)
                if master
                else Fault(offset, "cut", "it is cut short or overwritten", True)
            )
            yield Link(place, DONE, cost, reading, fault, master)
        elif place[2] + 1 < COUNT:
            yield Link(place, (head, GAP, place[2] + 1), cost, reading, _overwritten(offset))
        elif reading is None:
            yield Link(place, DONE, cost + COUNT * costs.DAMAGE, None, _overwritten(offset))

    def _master_is_plain(self) -> bool:
        view = self.table.end - VIEW_SIZE
        return (
            bool(self.anchors.masters)
            and any(self.table.data[view : self.table.end])
            and not self._odd_view(view)
        )

    def _wrong_end(self, master: int) -> tuple[float, Fault] | None:
        """The cost and the fault of a table that has all its slots, but too few or too many bytes after them.

        `master` is where the master starts. None if the bytes there do not look like such an end.
        """
        table = self.table
        pins = table.pins(master, MASTER_PINS)
        view = pins[-1].end if pins else master
        if len(pins) < MASTER_PINS:
            cut = view + WORD > table.end or table.end - view < _FEW_WIRES
            return (
                (costs.WRONG_END, Fault(table.end, "cut", "it is cut short, after its last slot"))
                if cut
                else None
            )
        spare, cost = table.end - view - VIEW_SIZE, costs.WRONG_END + self._odd_view(view)
        if spare < 0:
            return cost, Fault(table.end, "cut", f"its last {counted(-spare, 'byte')} are missing")
        # Overwriting with zeros also looks like empty slots and a master, but not like its final numbers.
        if spare and (
            self._odd_view(view)
            or not any(table.data[view : view + VIEW_SIZE])
            or table.is_wiped(master, view)
        ):
            return None
        return cost, Fault(view + VIEW_SIZE, "extra-bytes", f"{counted(spare, 'byte')} follow its end")


def _overwritten(offset: int) -> Fault:
    return Fault(offset, "overwritten", "it is overwritten", loses_slots=True)
