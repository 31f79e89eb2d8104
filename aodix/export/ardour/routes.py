"""Plans Ardour's mixer: a route for each instance, and the plainest means that carries each wire."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import count

from aodix.export.colours import GREY, palette
from aodix.export.plugins import Plugins
from aodix.export.stems import AudioTrack
from aodix.model.instance import Instance
from aodix.model.wire import INPUT, OUTPUT, Node, Wire, WireKind
from aodix.support.report import Report
from aodix.support.words import for_document
from aodix.timeline import Timeline

LOUDEST = 2.0  # Ardour's faders and sends end at +6 dB

_Levels = dict[tuple[Node, int, int], float]  # by target, source pin and target pin


@dataclass(eq=False)
class Route:
    """A track or bus of Ardour's mixer.

    `connections` has, for each kind and number of an output port, the routes and input ports that it feeds.
    """

    name: str
    inputs: int = 0
    outputs: int = 0
    slot: int | None = None
    instance: Instance | None = None
    gets_midi: bool = False
    sends_midi: bool = False
    gain: float = 1.0
    muted: bool = False
    has_return: bool = False
    colour: str = GREY
    sends: list[tuple["Route", float]] = field(default_factory=list)
    connections: defaultdict[tuple[WireKind, int], list[tuple["Route", int]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    def connect(self, pin: int, target: "Route", target_pin: int, kind: WireKind = "audio") -> None:
        """Connects one of its output ports to an input port of the target."""
        self.connections[kind, pin].append((target, target_pin))


class RoutePlan:
    """The routes of a session, and how they are connected.

    `routes` are in the order of the window: tracks, buses, and then the small buses that only set a level.
    """

    def __init__(
        self, plugins: Plugins, timeline: Timeline, playing: Collection[int], report: Report
    ) -> None:
        self.report, self.wires, self._track_names = report, plugins.wires, plugins.track_names
        self._names: set[str] = set()
        self.master = Route(self.unique("Master"))
        self.master.inputs = self.master.outputs = max(2, self._pins_wired_into(OUTPUT))
        self._nodes: dict[Node, Route] = {OUTPUT: self.master}
        for slot in sorted({*plugins.instances, *playing}):
            self._nodes[slot] = self._route(slot, plugins.instances.get(slot), timeline, slot in playing)
        for slot, colour in palette(playing).items():
            self._nodes[slot].colour = colour
        if taken := [wire for wire in self.wires if wire.source == INPUT]:
            pins = max((wire.source_pin + 1 for wire in taken if wire.kind == "audio"), default=0)
            midi = any(wire.kind == "midi" for wire in taken)
            self._nodes[INPUT] = Route(self.unique("Live input"), pins, pins, gets_midi=midi, sends_midi=midi)
        self.routes = sorted(list(self._nodes.values())[1:], key=lambda route: not route.gets_midi)
        for node, route in self._nodes.items():
            self._wire(route, [wire for wire in self.wires if wire.source == node])

    def audio_track(self, track: AudioTrack) -> tuple[Route, list[Route], float]:
        """A muted route that reaches the master as the track's wires say, its buses, and its region's gain.

        The region takes all gain above 1, since it has no limit and a fader has.
        """
        route = Route(self.unique(track.name), track.stem.channels, track.stem.channels, muted=True)
        first_bus = len(self.routes)
        levels = _levels(track.wires)
        region_gain = max([1.0, *levels.values()])
        self._carry_audio(route, {ends: level / region_gain for ends, level in levels.items()})
        route.gain = route.gain if track.in_sum else 0.0
        return route, self.routes[first_bus:], region_gain

    def unique(self, name: str) -> str:
        """A route name that is still free. Ardour refuses a name twice, and loses connections over a colon."""
        name = for_document(name).replace(":", ";").strip()
        numbered = (f"{name} ({n})" if n > 1 else name for n in count(1))
        name = next(each for each in numbered if each.casefold() not in self._names)
        self._names.add(name.casefold())
        return name

    def _pins_wired_into(self, node: Node) -> int:
        return max(
            (w.target_pin + 1 for w in self.wires if w.target == node and w.kind == "audio"), default=0
        )

    def _route(self, slot: int, instance: Instance | None, timeline: Timeline, plays: bool) -> Route:
        label = instance.label if instance else timeline.instance_label(slot)
        route = Route(self.unique(self._track_names.get(slot, label)), slot=slot)
        route.gets_midi = plays or any(w.target == slot and w.kind == "midi" for w in self.wires)
        route.sends_midi = any(w.source == slot and w.kind == "midi" for w in self.wires)
        if instance is None:  # silent until it gets a plugin, and then it should be heard
            route.outputs = 2
            for pin in (0, 1):
                route.connect(pin, self.master, pin)
            return route
        route.instance, route.outputs, route.muted = instance, instance.outputs, instance.silenced
        if wired := self._pins_wired_into(slot):
            route.inputs = max(wired, 2 if instance.inputs is None else instance.inputs)
        # Whatever gets no audio is played, or will be, and only a track has room for that.
        route.gets_midi |= not wired
        return route

    def _wire(self, route: Route, wires: list[Wire]) -> None:
        for wire in wires:
            if wire.kind == "midi":
                self._carry_notes(route, wire)
        self._carry_audio(route, _levels(wires))

    def _carry_audio(self, route: Route, levels: _Levels) -> None:
        groups: defaultdict[tuple[Node, float], list[tuple[int, int]]] = defaultdict(list)
        for (target, *pins), level in levels.items():
            groups[target, level].append((pins[0], pins[1]))
        route.gain = self._fader(route, list(groups))
        if route.muted and route.sends_midi:
            # Muting would stop its notes too.
            route.muted, groups = False, defaultdict(list, {(t, 0.0): p for (t, _), p in groups.items()})
        for (target, level), pairs in groups.items():
            self._carry(route, self._nodes[target], sorted(pairs), level)

    def _carry_notes(self, route: Route, wire: Wire) -> None:
        target, gain = self._nodes[wire.target], min(wire.gain if wire.amplitude else 0, LOUDEST)
        if target is self.master:
            self.report.leave_out("MIDI wires to the master")
            return
        # A fader scales the velocities that pass it. A connection exists only once, so a second needs a bus too.
        if gain != 1 or (target, 0) in route.connections["midi", 0]:
            bus = Route(self.unique(f"{route.name} notes to {target.name}"), gain=max(gain, 0))
            bus.gets_midi = bus.sends_midi = True
            self.routes.append(bus)
            route.connect(0, bus, 0, "midi")
            route = bus
        route.connect(0, target, 0, "midi")

    def _fader(self, route: Route, groups: list[tuple[Node, float]]) -> float:
        """A route's fader: its level into the master if sends can reach the others from there, else the highest."""
        if route.sends_midi:  # the fader would scale their velocities
            return 1.0
        highest = max((level for _, level in groups), default=1.0)
        direct = max((level for target, level in groups if target == OUTPUT), default=0.0)
        return min(direct if direct * LOUDEST >= highest else highest, LOUDEST)

    def _carry(self, route: Route, target: Route, pairs: list[tuple[int, int]], level: float) -> None:
        if level == route.gain:
            for pin, target_pin in pairs:
                route.connect(pin, target, target_pin)
            return
        level /= route.gain
        if level > LOUDEST:
            self.report.warn(
                f"the level from {route.name} to {target.name} is more than Ardour's faders reach"
            )
            level = LOUDEST
        straight = pairs == [(pin, pin) for pin in range(route.outputs)] and target.inputs == route.outputs
        if straight and not target.gets_midi and target is not self.master:
            route.sends.append((target, level))
            target.has_return = True
            return
        pins = sorted({pin for pin, _ in pairs})
        bus = Route(self.unique(f"{route.name} to {target.name}"), len(pins), len(pins), gain=level)
        self.routes.append(bus)
        for port, pin in enumerate(pins):
            route.connect(pin, bus, port)
        for pin, target_pin in pairs:
            bus.connect(pins.index(pin), target, target_pin)


def _levels(wires: list[Wire]) -> _Levels:
    """The level of each audio connection. Ardour has each only once, so repeated wires become one louder one."""
    levels: _Levels = defaultdict(float)
    for wire in wires:
        if wire.kind == "audio":
            levels[wire.target, wire.source_pin, wire.target_pin] += wire.amplitude
    return levels
