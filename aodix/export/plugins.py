"""What both DAW exporters need to know about a project's plugins."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from aodix.export.presets import Preset, make_presets
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.wire import INPUT, OUTPUT, Graph, Wire
from aodix.sounds.labels import patch_labels
from aodix.sounds.song_graph import SongGraph
from aodix.support.report import BRIDGED, UNREADABLE, Report
from aodix.timeline import PlayedAutomation, Timeline


class Plugins:
    """The instances and wires of a DAW export. Notes in `report` whatever no DAW can take.

    An effect that damage took is among the `instances`, without a plugin, and passes its audio on as in the mix.
    """

    def __init__(self, project: Project, timeline: Timeline, graph: SongGraph, report: Report) -> None:
        self.report = report
        self.instances = project.slots()
        self.vst2 = {slot: each for slot, each in self.instances.items() if each.standard == "VST2"}
        self.presets: dict[int, Preset] = {}
        if project.unreadable_table is None or project.damage:
            presets, said = make_presets(project)
            self.presets = {preset.slot: preset for preset in presets}
            report.extend(said)
        else:
            report.leave_out(UNREADABLE)
        assigned = (number for each in self.instances.values() for number in each.controllers)
        report.leave_out("controller assignments", sum(number is not None for number in assigned))
        self.track_names = patch_labels(project, timeline, graph)
        bridged = {
            s: each for s, each in graph.instances.items() if s not in self.instances and graph.gets_audio(s)
        }
        report.leave_out(BRIDGED, len(bridged))
        self.instances = self.instances | bridged
        self.wires = self._usable_wires([*project.wires, *_bridge_wires(graph, bridged)], report)
        self.fed_audio = {wire.target for wire in self.wires if wire.kind == "audio"}
        self.automation: defaultdict[int, defaultdict[int, list[PlayedAutomation]]]
        self.automation = defaultdict(lambda: defaultdict(list))
        for step in timeline.automation:
            if step.instance in self.vst2 and step.parameter < self.vst2[step.instance].parameters:
                self.automation[step.instance][step.parameter].append(step)
            else:
                report.leave_out("automation of missing parameters")

    def _usable_wires(self, wanted: list[Wire], report: Report) -> list[Wire]:
        ends = {INPUT, OUTPUT, *self.instances}
        wires = [wire for wire in wanted if wire.source in ends and wire.target in ends]
        report.leave_out("wires to empty slots", len(wanted) - len(wires))
        looping = Graph.of(wires).links_in_loops()
        usable = [wire for wire in wires if (wire.source, wire.target) not in looping]
        report.leave_out("wires in feedback loops", len(wires) - len(usable))
        return usable

    def curves(self, instance: Instance) -> dict[int, list[tuple[int, float]]]:
        """Each automated parameter's times and values, from tick 0, since a DAW's lane acts from there."""
        saved = [] if instance.program_lost or not instance.programs else instance.values_in_use
        curves, unknown = {}, []
        for number, steps in sorted(self.automation[instance.slot].items()):
            curves[number] = points = [(step.time, step.value / 255) for step in steps]
            if points[0][0] and saved and math.isfinite(saved[number]):
                points.insert(0, (0, min(max(saved[number], 0), 1)))
            elif points[0][0]:
                points.insert(0, (0, points[0][1]))
                unknown.append(str(number))
        if unknown:
            where = "is hidden in its chunk" if instance.state.kind == "chunk" else "is lost"
            self.report.warn(
                f"the saved value of parameter {', '.join(unknown)} of {instance.label} {where}, "
                "so its first automated value holds from the start"
            )
        return curves

    def is_instrument(self, instance: Instance) -> bool:
        """Whether an instance has outputs and gets no audio. No project says which plugins are instruments."""
        return instance.slot not in self.fed_audio and instance.outputs > 0


def _bridge_wires(graph: SongGraph, slots: Iterable[int]) -> Iterator[Wire]:
    """The wires from bridged effects to the master. What reaches only the left input is heard on both sides."""
    for slot in slots:
        is_mono = {w.target_pin for w in graph.wires if w.target == slot and w.kind == "audio"} == {0}
        for pin in (0, 1):
            yield Wire(source=slot, source_pin=0 if is_mono else pin, target=OUTPUT, target_pin=pin)
