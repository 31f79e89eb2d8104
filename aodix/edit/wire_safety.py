"""Refuses new wires that would crash or freeze Aodix."""

from aodix.errors import EditError
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.wire import INPUT, MASTER_PINS, OUTPUT, Graph, Node, Wire
from aodix.support.report import Report

# Beyond this a legacy file could not be told from damage; no plugin of the time comes near it.
_MAX_INPUTS = 128


def output_count(project: Project, node: Node) -> int:
    """How many output pins an instance or the master input has."""
    return project.instance(node).outputs if isinstance(node, int) else MASTER_PINS


def input_count(project: Project, node: Node) -> int | None:
    """How many input pins an instance or the master output has, or None if that is unknown."""
    return project.instance(node).inputs if isinstance(node, int) else MASTER_PINS


def check_new_wires(project: Project, new: list[Wire], all_wires: list[Wire], report: Report) -> None:
    """Raise an `EditError` if a new wire has an impossible pin or makes a loop, and warn of doubtful pins.

    `all_wires` are the project's as they would be after the edit.
    """
    graph = Graph.of(all_wires)
    for wire in new:
        if wire.kind == "audio":
            _check_audio_pins(project, wire, report)
        elif wire.source == INPUT or wire.target == OUTPUT:
            raise EditError("the master has no MIDI pins")
        elif wire.source_pin or wire.target_pin:
            raise EditError("a MIDI wire has only pin 0")
        if loop := ([wire.target] if wire.source == wire.target else graph.path(wire.target, wire.source)):
            names = " -> ".join(map(project.label, [wire.source, *loop]))
            raise EditError(f"that would make a feedback loop, which freezes Aodix: {names}")


def _check_audio_pins(project: Project, wire: Wire, report: Report) -> None:
    source, target = project.label(wire.source), project.label(wire.target)
    outputs, inputs = output_count(project, wire.source), input_count(project, wire.target)
    if wire.source_pin >= outputs:
        raise EditError(f"{source} has no output pin {wire.source_pin}: {_pin_range(outputs)}")
    if wire.target_pin >= (_MAX_INPUTS if inputs is None else inputs):
        known = "no plugin has so many" if inputs is None else _pin_range(inputs)
        raise EditError(f"{target} has no input pin {wire.target_pin}, and wiring it crashes Aodix: {known}")
    if inputs is None and wire.target_pin >= inputs_seen(project, project.instance(wire.target)):
        report.warn(
            f"nothing shows that {target} has an input pin {wire.target_pin}; if not, Aodix will crash"
        )


def known_inputs(project: Project, instance: Instance) -> int | None:
    """How many inputs the plugin has, by plugin facts or else by its wires. None if too few are wired to tell."""
    if instance.inputs is not None:
        return instance.inputs
    seen = inputs_seen(project, instance)
    return seen if seen >= max(min(instance.outputs, 2), 1) else None


def inputs_seen(project: Project, instance: Instance) -> int:
    """The fewest inputs that a plugin can have, judging by the wires to any of its instances.

    The wires in a project that an instance was copied from count too.
    """
    same = [each for each in project.instances if each.unique_id == instance.unique_id and each.unique_id]
    slots = {each.slot for each in same or [instance]}
    wired = (wire.target_pin + 1 for wire in project.wires if wire.kind == "audio" and wire.target in slots)
    return max(0, *wired, *(each.inputs_shown for each in same or [instance]))


def _pin_range(count: int) -> str:
    return {0: "it has none", 1: "it has only pin 0"}.get(count, f"it has pins 0 to {count - 1}")
