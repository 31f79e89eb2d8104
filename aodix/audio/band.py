"""Gives each slot its player, and says which are not the song's own."""

from collections.abc import Sequence

from aodix.audio.library import Format, PluginLibrary, Running
from aodix.audio.players import Bridge, Player, Plugin
from aodix.audio.schedule import Span
from aodix.audio.stand_ins import StandIns
from aodix.errors import PluginError
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.model.wire import Wire
from aodix.support.report import Report
from aodix.support.words import clock, counted


class Band:
    """With `all_pins`, outputs without wires are wanted too."""

    def __init__(
        self,
        project: Project,
        instances: dict[int, Instance],
        wires: Sequence[Wire],
        stand_ins: StandIns | None,
        form: Format,
        report: Report,
        *,
        all_pins: bool,
    ) -> None:
        self.project, self.instances, self.wires = project, instances, wires
        self.stand_ins, self.form, self.report, self.all_pins = stand_ins, form, report, all_pins
        self.plugins: dict[int, Plugin] = {}

    def assemble(self, library: PluginLibrary) -> dict[int, Player]:
        own = [each for each in self.project.instances if each.slot in self.instances]
        found = (
            library.start_all([each for each in own if each.standard == "VST2"], self.form)
            if library.folder
            else {}
        )
        found |= {
            each.slot: PluginError(f"it is {each.standard}, not VST2")
            for each in own
            if each.standard != "VST2"
        }
        players: dict[int, Player] = {}
        for slot, instance in self.instances.items():
            running = found.get(slot)
            if isinstance(running, Running):
                try:
                    players[slot] = self.plugins[slot] = Plugin(
                        running, instance, self.project, self._pins(slot)
                    )
                    self._compare(instance, running)
                    continue
                except PluginError as error:
                    running.child.kill()
                    running = PluginError(f"{running.path.name} {error.cause} on getting its saved state")
            players[slot] = self._substitute(slot, running.cause if running else None)
        return players

    def take_over(self, slot: int, span: Span, error: PluginError) -> Player:
        self.plugins[slot].child.kill()
        when = f" after {clock(span.start / self.form.rate)}" if span.start else ""
        return self._substitute(slot, f"its plugin {error.cause}{when}")

    def close(self, library: PluginLibrary) -> None:
        for _ in library.side_by_side(lambda plugin: plugin.child.close(), self.plugins.values()):
            pass

    def _wired_pins(self, slot: int) -> list[int]:
        return sorted(
            {wire.source_pin for wire in self.wires if wire.source == slot and wire.kind == "audio"}
        )

    def _pins(self, slot: int) -> list[int]:
        return list(range(self.instances[slot].outputs)) if self.all_pins else self._wired_pins(slot)

    def _compare(self, instance: Instance, running: Running) -> None:
        real = running.description
        if (real.outputs, real.parameters) != (instance.outputs, instance.parameters):
            self.report.warn(
                f"{running.path.name} has {counted(real.outputs, 'output')} and "
                f"{counted(real.parameters, 'parameter')}, but {instance.label} was saved with {instance.outputs} "
                f"and {instance.parameters}; another version may sound different"
            )
        if instance.program_lost:
            self.report.warn(
                f"program {instance.program} of {instance.label} was never saved; the plugin's own plays"
            )

    def _substitute(self, slot: int, cause: str | None) -> Player:
        instance, wired = self.instances[slot], self._wired_pins(slot)
        is_effect = any(wire.target == slot and wire.kind == "audio" for wire in self.wires)
        passes_notes = not wired and any(wire.source == slot and wire.kind == "midi" for wire in self.wires)
        player: Player = Bridge(self._pins(slot), instance.outputs, midi=passes_notes)
        outcome, loss = "it is silent", "plugins left silent"
        if is_effect or passes_notes:
            outcome, loss = "it is bridged", "effects that are bridged"
        elif self.stand_ins and instance.outputs and not (instance.muted or instance.bypassed):
            # A drum machine may be wired only from later outputs.
            pins = wired if wired and wired[0] > 1 else range(instance.outputs)
            if found := self.stand_ins.player(slot, list(pins)):
                player, outcome, loss = found[0], f"a stand-in plays {found[1]}", "instruments with stand-ins"
        self.report.leave_out(loss)
        if cause:
            self.report.warn(f"{instance.label}: {cause}; {outcome}")
        else:
            self.report.changes.append(f"{instance.label}: {outcome}")
        return player
