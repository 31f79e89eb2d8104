"""Writes routes: their ports, plugins, faders and sends."""

import base64
import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element

from aodix.export.ardour import players
from aodix.export.ardour.players import PLAYER, FontPlayer
from aodix.export.ardour.routes import Route
from aodix.export.ardour.time import Clock
from aodix.export.markup import add
from aodix.export.plugins import Plugins
from aodix.model.instance import ChunkState, Instance
from aodix.model.wire import WireKind
from aodix.sounds.labels import plugin_name
from aodix.sounds.soundfont.programs import Programs

VERSION = 7002


class Strips:
    """Writes the routes of one session. `ids` gives its unique numbers, and `files` gathers the players' states."""

    def __init__(
        self,
        parent: Element,
        plugins: Plugins,
        players: Mapping[int, FontPlayer],
        clock: Clock,
        ids: Iterator[int],
    ) -> None:
        self.players = players
        self.files: dict[str, bytes] = {}
        self.parent, self.plugins, self.clock, self.ids = parent, plugins, clock, ids
        self._route_ids: dict[Route, int] = {}

    def id_of(self, route: Route) -> int:
        """The ID of a route, which it gets when it is first asked for."""
        if route not in self._route_ids:
            self._route_ids[route] = next(self.ids)
        return self._route_ids[route]

    def write(self, route: Route, role: str) -> Element:
        """Adds a route to the session, and returns its element. `role` is Ardour's, such as `MidiTrack`."""
        kind = "midi" if route.gets_midi else "audio"
        identity = {"version": VERSION, "id": self.id_of(route)}
        element = add(
            self.parent, "Route", **identity, name=route.name, default_type=kind, strict_io=0, active=1
        )
        look = {"flags": f"{role},OrderSet", "color": str(int(route.colour[1:] + "ff", 16))}
        add(element, "PresentationInfo", order=len(self.parent) - 1, **look)
        self._ports(element, route, kind, speakers=role == "MasterOut")
        if route.muted:
            add(element, "Controllable", name="mute", id=next(self.ids), value=1)
            add(element, "MuteMaster", mute_point="PostFader,Listen,Main", muted=1)
        if route.has_return:
            self._processor(element, "Return", "intreturn")
        player = None if route.slot is None else self.players.get(route.slot)
        if player:
            self._player(element, player)
        if route.instance and route.instance.slot in self.plugins.vst2:
            self._plugin(element, route, route.instance, _width(player) if player else route.inputs)
        self._level(self._processor(element, "Amp", "amp"), route.gain)
        for target, level in route.sends:
            send = self._processor(
                element,
                target.name,
                "intsend",
                role="Aux",
                own_input=1,
                own_output=1,
                target=self.id_of(target),
            )
            add(send, "PannerShell", bypassed=1, user_panner="", linked_to_route=0)
            self._level(send, level)
        if route.outputs > 2:  # Ardour would spread them over a circle of speakers
            outs = self._processor(element, route.name, "main-outs", role="Main", own_input=1, own_output=0)
            outs.set("output", route.name)
            add(
                outs, "PannerShell", bypassed=1, user_panner="", linked_to_route=1
            )  # unlinked, Ardour crashes
        return element

    def _ports(self, element: Element, route: Route, default: str, *, speakers: bool) -> None:
        sides = (
            ("Input", "in", route.inputs, route.gets_midi),
            ("Output", "out", route.outputs, route.sends_midi),
        )
        for direction, side, audio, midi in sides:
            ports = add(
                element, "IO", id=next(self.ids), name=route.name, direction=direction, default_type=default
            )
            counts: dict[WireKind, int] = {"audio": audio, "midi": midi}
            for kind, pin in ((kind, pin) for kind, count in counts.items() for pin in range(count)):
                port = add(ports, "Port", type=kind, name=f"{route.name}/{kind}_{side} {pin + 1}")
                for target, target_pin in route.connections.get((kind, pin), ()) if side == "out" else ():
                    add(port, "Connection", other=f"{target.name}/{kind}_in {target_pin + 1}")
                if speakers and side == "out" and pin < 2:
                    add(port, "Connection", other=f"system:playback_{pin + 1}")

    def _processor(self, parent: Element, name: str, kind: str, **more: str | int) -> Element:
        return add(
            parent, "Processor", id=next(self.ids), name=name, active=more.pop("active", 1), type=kind, **more
        )

    def _level(self, processor: Element, level: float) -> None:
        add(processor, "Controllable", id=next(self.ids), name="gaincontrol", value=float(f"{level:.9g}"))

    def _program_guide(self, parent: Element, programs: Programs) -> None:
        """Adds the script that chooses a player's programs.

        The song's MIDI goes on unchanged, and the script's beside it, as a second stream for the player.
        """
        script = players.script_for(programs).encode()
        identity = hashlib.sha1(script, usedforsecurity=False).hexdigest()  # as Ardour names its scripts
        processor = self._processor(parent, players.NAME, "luaproc", unique_id=identity, count=1, custom=1)
        for tag, streams in (("ConfiguredInput", 1), ("CustomSinks", 1), ("ConfiguredOutput", 2)):
            _channel_counts(processor, tag, {"midi": streams})
        for tag, stream in (("InputMap-0", 0), ("OutputMap-0", 1), ("ThruMap", 0)):
            _pin_map(processor, tag, {"midi": [stream]})
        source = add(add(processor, "luaproc"), "script", lua="Lua 5.3", origin="")
        source.text = base64.b64encode(script).decode()

    def _player(self, parent: Element, player: FontPlayer) -> None:
        if player.programs:
            self._program_guide(parent, player.programs)
        processor = self._processor(parent, "ACE Fluid Synth", "lv2", unique_id=PLAYER, count=1)
        if player.programs or _width(player) > 2:  # the song may take this instrument from later outputs
            stream = 1 if player.programs else 0
            processor.set("custom", "1")
            _channel_counts(processor, "ConfiguredInput", {"midi": stream + 1})
            _channel_counts(processor, "CustomSinks", {"midi": 1})
            _channel_counts(processor, "ConfiguredOutput", {"audio": _width(player), "midi": 1})
            _pin_map(processor, "InputMap-0", {"midi": [stream]})
            _pin_map(processor, "OutputMap-0", {"audio": player.pins if _width(player) > 2 else [0, 1]})
            _pin_map(processor, "ThruMap", {"midi": [0]})
        ports = add(processor, "lv2", state_dir="state1")
        for symbol, value in (("level", player.level_db), ("rev_enable", 0), ("chorus_enable", 0)):
            add(ports, "Port", symbol=symbol, value=value)
        path, state = player.state_file(int(processor.attrib["id"]))
        self.files[path] = state

    def _plugin(self, parent: Element, route: Route, instance: Instance, arriving: int) -> None:
        """Adds an instance's plugin, with its automation and state.

        A missing plugin passes on the audio channels that are `arriving`. One that loads replaces them.
        """
        signed_id = int.from_bytes(instance.unique_id.to_bytes(4), signed=True)
        settings = {"active": int(not instance.bypassed), "unique_id": signed_id, "count": 1, "custom": 1}
        plugin = self._processor(parent, plugin_name(instance), "windows-vst", **settings)
        if curves := self.plugins.curves(instance):
            lanes = add(plugin, "Automation")
            for number, curve in curves.items():
                style = {"interpolation_style": "Discrete", "time_domain": "BeatTime", "state": "Play"}
                lane = add(
                    lanes, "AutomationList", id=next(self.ids), automation_id=f"parameter-{number}", **style
                )
                # A lone point acts only from Ardour's next block; with one a tick before, on its sample.
                points = {
                    max(self.clock.ticks(time) - early, 0): value for time, value in curve for early in (1, 0)
                }
                add(lane, "events").text = "".join(f"b{time} {points[time]:.9g}\n" for time in sorted(points))
        # Exact pins: left alone, Ardour would copy a mono input to both sides, or run the plugin twice.
        inputs = {"audio": route.inputs, "midi": int(route.gets_midi)}
        outputs = {"audio": route.outputs, "midi": int(route.gets_midi or route.sends_midi)}
        _channel_counts(plugin, "ConfiguredInput", inputs | {"audio": arriving})
        _channel_counts(plugin, "CustomSinks", inputs)
        _channel_counts(plugin, "ConfiguredOutput", outputs)
        for tag, counts in (("InputMap-0", inputs), ("OutputMap-0", outputs)):
            _pin_map(plugin, tag, {kind: range(count) for kind, count in counts.items()})
        self._state(add(plugin, "windows-vst"), instance)

    def _state(self, state: Element, instance: Instance) -> None:
        if isinstance(instance.state, ChunkState) and instance.state.data:
            chunk = add(state, "chunk", program=max(instance.program, 0))
            chunk.text = base64.b64encode(instance.state.data).decode()
        elif instance.programs:
            values = enumerate(instance.values_in_use)
            add(
                state,
                "parameters",
                **{f"param-{n}": f"{value:.9g}" for n, value in values if math.isfinite(value)},
            )
            self.plugins.report.leave_out("programs not in use", len(instance.programs) - 1)


def _width(player: FontPlayer) -> int:
    """The audio channels that come out of a player."""
    return max(2, player.pins[-1] + 1)


def _channel_counts(processor: Element, tag: str, counts: Mapping[str, int]) -> None:
    channels = add(processor, tag)
    for kind, count in counts.items():
        if count:
            add(channels, "Channels", type=kind, count=count)


def _pin_map(processor: Element, tag: str, targets: Mapping[str, Sequence[int]]) -> None:
    pins = add(processor, tag)
    for kind, listed in targets.items():
        for pin, target in enumerate(listed):
            add(pins, "Channelmap", type=kind, to=target).set("from", str(pin))
