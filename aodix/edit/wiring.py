"""Lists and edits wires. An edit is worked out on a copy, and takes effect only if all of it is safe."""

from collections.abc import Iterable, Iterator
from numbers import Real

from aodix.edit.wire_safety import check_new_wires, input_count, output_count
from aodix.errors import EditError, InvalidValueError, NotFoundError
from aodix.model import describe
from aodix.model.instance import Instance
from aodix.model.project import InstanceKey, Project, hex_number
from aodix.model.wire import INPUT, OUTPUT, Graph, Node, Wire, WireKind
from aodix.support.arguments import wrong_argument
from aodix.support.report import Report


class Wiring:
    """The editor of a project's wires.

    An end of a wire is given as an instance, its slot or name, `INPUT` or `OUTPUT`. `force` allows changing the
    pins of an instance whose layout is ambiguous.
    """

    def __init__(self, project: Project) -> None:
        project.require_instances()
        self.project = project

    def __iter__(self) -> Iterator[Wire]:
        return iter(list(self.project.wires))

    def __len__(self) -> int:
        return len(self.project.wires)

    def wires(
        self,
        source: InstanceKey | None = None,
        target: InstanceKey | None = None,
        *,
        kind: WireKind | None = None,
        source_pin: int | None = None,
        target_pin: int | None = None,
    ) -> list[Wire]:
        """The wires that match all that is given."""
        start = None if source is None else self._node(source, INPUT)
        end = None if target is None else self._node(target, OUTPUT, may_be_empty=True)
        wanted = (kind, start, source_pin, end, target_pin)
        return [wire for wire in self if all(a in (None, b) for a, b in zip(wanted, wire.ends, strict=True))]

    def sources(self, target: InstanceKey, *, indirect: bool = False) -> list[Node]:
        """What feeds `target`; with `indirect` also what feeds those, nearest first."""
        if not indirect:
            return list(dict.fromkeys(wire.source for wire in self.wires(target=target)))
        return list(Graph((wire.target, wire.source) for wire in self).reachable(self._node(target, OUTPUT)))

    def targets(self, source: InstanceKey, *, indirect: bool = False) -> list[Node]:
        """What `source` feeds; with `indirect` also what those feed, nearest first."""
        if not indirect:
            return list(dict.fromkeys(wire.target for wire in self.wires(source)))
        return list(Graph.of(self).reachable(self._node(source, INPUT)))

    def connect(
        self,
        source: InstanceKey,
        target: InstanceKey,
        gain: float | None = None,
        *,
        db: float | None = None,
        kind: WireKind = "audio",
        source_pin: int | None = None,
        target_pin: int | None = None,
        pair: bool = False,
        force: bool = False,
    ) -> Report:
        """Connect two ends in stereo. Give pins for one mono wire. Add `pair=True` for two wires from those pins.

        A mono source feeds both sides. A wire that exists already takes the gain, if one is given.
        """
        self.project.require_instance_table()
        start, end = self._node(source, INPUT), self._node(target, OUTPUT)
        first, first_target = source_pin or 0, target_pin or 0
        pins = [(first, first_target)]
        if kind == "audio" and (pair or (source_pin is None and target_pin is None)):
            second = first if output_count(self.project, start) == 1 else first + 1
            second_target = first_target if input_count(self.project, end) == 1 else first_target + 1
            pins.append((second, second_target))
        new_gain = _gain(gain, db, kind)
        gains = {wire.ends: wire.gain for wire in self}
        wanted = [(kind, start, pin, end, other_pin) for pin, other_pin in dict.fromkeys(pins)]
        added = [self._wire(*ends, gains.get(ends, 1) if new_gain is None else new_gain) for ends in wanted]
        return self._apply([], added, force)

    def disconnect(
        self,
        source: InstanceKey,
        target: InstanceKey,
        *,
        kind: WireKind = "audio",
        source_pin: int | None = None,
        target_pin: int | None = None,
        force: bool = False,
    ) -> Report:
        """Remove the wires between two ends, or only those at the given pins."""
        return self._apply(self._existing(source, target, kind, source_pin, target_pin), [], force)

    def set_gain(
        self,
        source: InstanceKey,
        target: InstanceKey,
        gain: float | None = None,
        *,
        db: float | None = None,
        kind: WireKind = "audio",
        source_pin: int | None = None,
        target_pin: int | None = None,
        force: bool = False,
    ) -> Report:
        """Set the level of the wires between two ends, or only of those at the given pins.

        Give either `gain`, Aodix's 0 to 1 value whose square is the amplitude, or the level in `db`.
        """
        new_gain = _gain(gain, db, kind)
        if new_gain is None:
            raise InvalidValueError("give a gain or a level in dB")
        wires = self._existing(source, target, kind, source_pin, target_pin)
        return self._apply([], [self._wire(*wire.ends, new_gain) for wire in wires], force)

    def _editable(self, instance: InstanceKey) -> Instance:
        self.project.require_instance_table()
        return self.project.instance(instance)

    def _around(self, slot: int, kind: WireKind | None = None) -> list[Wire]:
        return [wire for wire in self if slot in (wire.source, wire.target) and kind in (None, wire.kind)]

    def _node(self, key: InstanceKey, master: Node, *, may_be_empty: bool = False) -> Node:
        if key in (INPUT, OUTPUT):
            return INPUT if key == INPUT else OUTPUT
        try:
            return self.project.instance(key).slot
        except NotFoundError:
            word = key.strip().lower() if isinstance(key, str) else None
            words: dict[str | None, Node] = {"master": master, "input": INPUT, "output": OUTPUT}
            if (side := words.get(word and (word.removeprefix("master ")))) is not None:
                return side
            slot = hex_number(key)
            if may_be_empty and slot is not None and any(wire.target == slot for wire in self):
                return slot
            raise

    def _existing(
        self,
        source: InstanceKey,
        target: InstanceKey,
        kind: WireKind,
        source_pin: int | None,
        target_pin: int | None,
    ) -> list[Wire]:
        self.project.require_instance_table()
        if found := self.wires(source, target, kind=kind, source_pin=source_pin, target_pin=target_pin):
            return found
        start, end = self._node(source, INPUT), self._node(target, OUTPUT, may_be_empty=True)
        feeds = ", ".join(describe.destinations(self.project, start)) or "nothing"
        raise NotFoundError(
            f"no such {kind} wire leads from {self.project.label(start)} to {self.project.label(end)}; it feeds {feeds}"
        )

    def _wire(
        self, kind: WireKind, source: Node, source_pin: int, target: Node, target_pin: int, gain: float
    ) -> Wire:
        if source == OUTPUT or target == INPUT:
            raise EditError("signals run from the master input and to the master output, not the other way")
        return Wire(
            kind=kind, source=source, source_pin=source_pin, target=target, target_pin=target_pin, gain=gain
        )

    def require_known_layout(self, slots: Iterable[Node], force: bool) -> None:
        """Raise an error if the layout of an instance in `slots` is only a guess, unless the edit is forced."""
        instances = self.project.slots()
        for slot in slots:
            if not force and isinstance(slot, int) and instances[slot].layout == "ambiguous":
                raise EditError(
                    f"the layout of {instances[slot].label} is ambiguous, so its pins may not be what they seem; "
                    "give plugin facts for it (--plugin-facts), or force the edit (--force)"
                )

    def _apply(self, removed: list[Wire], added: list[Wire], force: bool) -> Report:
        """Remove some wires, and add others or change their gain."""
        self.project.require_instance_table()
        self.require_known_layout((wire.source for wire in removed + added), force)
        report = Report()
        gone, new = {wire.ends for wire in removed}, {wire.ends: wire for wire in added}
        wires = [new.get(wire.ends, wire) for wire in self if wire.ends not in gone]
        kept = {wire.ends for wire in wires}
        fresh = [wire for wire in added if wire.ends not in kept]
        wires += fresh
        check_new_wires(self.project, fresh, wires, report)
        report.changes += [f"removed {describe.wire(self.project, wire)}" for wire in removed]
        for wire in (wire for wire in added if wire.ends not in kept or wire is new[wire.ends]):
            verb = "set" if wire.ends in kept else "added"
            report.changes.append(f"{verb} {describe.wire(self.project, wire)}, {describe.level(wire)}")
        self.project.wires[:] = sorted(wires, key=lambda wire: wire.file_order)
        return report


def _gain(gain: float | None, db: float | None, kind: WireKind) -> float | None:
    if db is None:
        return gain
    if gain is not None or kind == "midi":
        raise InvalidValueError("give either a gain or, for audio, a level in dB")
    if not isinstance(db, Real):
        raise wrong_argument("db", "a number", db)
    if not float(db) <= 0:
        raise InvalidValueError(
            f"a wire can only attenuate, so it must be from -inf to 0 (found {db:g})", place="db"
        )
    return float(10 ** (float(db) / 40))
