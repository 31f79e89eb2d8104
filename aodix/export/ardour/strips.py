"""Writes routes: their ports, plugins, faders and sends."""

import base64
import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from aodix.export.ardour.routes import Route
from aodix.export.ardour.time import Clock
from aodix.export.markup import add
from aodix.export.plugins import Plugins, plugin_name
from aodix.model.instance import ChunkState, Instance
from aodix.model.wire import WireKind

VERSION = 7002


class Strips:
    """`ids` gives the numbers that are unique in the session."""

    def __init__(self, parent: Element, plugins: Plugins, clock: Clock, ids: Iterator[int]) -> None:
        self.parent, self.plugins, self.clock, self.ids = parent, plugins, clock, ids
        self._route_ids: dict[Route, int] = {}

    def id_of(self, route: Route) -> int:
        if route not in self._route_ids:
            self._route_ids[route] = next(self.ids)
        return self._route_ids[route]

    def write(self, route: Route, role: str) -> Element:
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
        if route.instance and route.instance.slot in self.plugins.vst2:
            self._plugin(element, route, route.instance)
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

    def _plugin(self, parent: Element, route: Route, instance: Instance) -> None:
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
        for tag, counts in (
            ("ConfiguredInput", inputs),
            ("CustomSinks", inputs),
            ("ConfiguredOutput", outputs),
        ):
            channels = add(plugin, tag)
            for kind, count in counts.items():
                if count:
                    add(channels, "Channels", type=kind, count=count)
        for tag, counts in (("InputMap-0", inputs), ("OutputMap-0", outputs)):
            pins = add(plugin, tag)
            for kind, pin in ((kind, pin) for kind, count in counts.items() for pin in range(count)):
                add(pins, "Channelmap", type=kind, to=pin).set("from", str(pin))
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
