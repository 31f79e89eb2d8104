"""Fits the wires of a slot to the plugin that takes it over."""

import math

from aodix.model import describe
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.values import shortest_float32
from aodix.model.wire import Wire
from aodix.support.report import Report

# Two sides summed into one pin are halved, which keeps the level of a centred sound.
_HALF = math.sqrt(0.5)


def refitted(project: Project, wires: list[Wire], old: Instance, new: Instance, report: Report) -> list[Wire]:
    """`wires` are those to and from the slot. What no longer fits is left out and reported."""
    fitted = []
    for (source, _, kind), connection in describe.connections(wires).items():
        if kind == "midi":
            fitted += connection
        elif source == old.slot:
            fitted += _from_outputs(connection, old.outputs, new.outputs)
        else:
            fed = {wire.target_pin for wire in wires if wire.kind == "audio" and wire.target == old.slot}
            was_mono = old.inputs == 1 or (old.inputs is None and old.outputs == 1 and fed == {0})
            fitted += _to_inputs(connection, was_mono, _likely_inputs(new))
    kept = []
    for wire in fitted:
        is_output = wire.source == old.slot
        pin, count = (wire.source_pin, new.outputs) if is_output else (wire.target_pin, _likely_inputs(new))
        if wire.kind == "midi" or pin < count:
            kept.append(wire)
        else:
            known = is_output or new.inputs is not None
            lacks = f"has no such {'output' if is_output else 'input'}" if known else "may have no such input"
            report.warn(f"the {describe.wire(project, wire)} is removed: {new.name} {lacks}")
            report.leave_out("wires that no longer fit")
    if new.inputs is None and any(wire.kind == "audio" and wire.target == old.slot for wire in kept):
        report.warn(
            f"no project stores how many inputs {new.name} has; if it lacks a wired one, Aodix will crash"
        )
    return kept


def _likely_inputs(instance: Instance) -> int:
    """Where nothing says, an effect is taken to have as many as it has outputs, up to a pair."""
    return min(instance.outputs, 2) if instance.inputs is None else instance.inputs


def _changed(wire: Wire, scale: float = 1, **pins: int) -> Wire:
    gain = wire.gain if scale == 1 else math.sqrt(min(wire.amplitude * scale**2, 1))
    return wire.model_copy(update={**pins, "gain": gain if scale == 1 else shortest_float32(gain)})


def _from_outputs(wires: list[Wire], had: int, has: int) -> list[Wire]:
    if has == 1 and had > 1:
        pair = [wire for wire in wires if wire.source_pin < 2]
        summed = {wire.target_pin for wire in pair if wire.source_pin} & {
            w.target_pin for w in pair if not w.source_pin
        }
        return [
            _changed(w, _HALF if w.target_pin in summed else 1, source_pin=0) if w in pair else w
            for w in wires
        ]
    if had == 1 and has > 1:
        sides = sorted({wire.target_pin for wire in wires})
        if len(sides) > 1:
            return [_changed(wire, source_pin=sides.index(wire.target_pin) % 2) for wire in wires]
        return [_changed(wire, _HALF, source_pin=pin) for wire in wires for pin in (0, 1)]
    return wires


def _to_inputs(wires: list[Wire], was_mono: bool, has: int) -> list[Wire]:
    if has == 1 and not was_mono:
        both = {0, 1} <= {wire.target_pin for wire in wires}
        return [_changed(w, _HALF if both else 1, target_pin=0) if w.target_pin < 2 else w for w in wires]
    if was_mono and has > 1:
        sides = sorted({wire.source_pin for wire in wires})
        if len(sides) == 2:  # a pair that was summed parts again, as loud as their sum
            return [_changed(wire, 1 / _HALF, target_pin=sides.index(wire.source_pin)) for wire in wires]
        return [_changed(wire, target_pin=pin) for wire in wires for pin in (0, 1)]
    return wires
