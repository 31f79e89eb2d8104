"""Gives each slot its player: its own plugin, a stand-in or a bridge. Says which are not the song's own."""

from functools import partial
from pathlib import Path

from aodix.audio.players import Bridge, Played, Player, SlotInput, first_audible
from aodix.audio.plugins.library import AudioSetup, PluginLibrary, RunningPlugin
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.plugins.readiness import AwaitedInstrument
from aodix.audio.plugins.replies import MissingRuntimeError
from aodix.audio.plugins.search import Found, OtherPluginError, has_saved_shape, start_plugins
from aodix.audio.schedule import Schedule, Span
from aodix.audio.stand_ins import StandIns
from aodix.errors import PluginError
from aodix.model.instance import Instance
from aodix.model.project import Project
from aodix.sounds.song_graph import SongGraph
from aodix.support.messages import Message
from aodix.support.midi import is_note_on
from aodix.support.report import BRIDGED, SILENT, STAND_INS, Report
from aodix.support.words import clock, counted


class Lineup:
    """The players of one render. `plugins` are those of the slots whose own plugin was found and started."""

    def __init__(
        self,
        project: Project,
        graph: SongGraph,
        schedule: Schedule,
        setup: AudioSetup,
        stand_ins: StandIns | None,
        report: Report,
        *,
        with_stems: bool,
    ) -> None:
        self.project, self.graph, self.schedule, self.setup = project, graph, schedule, setup
        self.stand_ins, self.report, self.with_stems = stand_ins, report, with_stems
        self.players: dict[int, Player] = {}
        self.plugins: dict[int, PluginPlayer] = {}
        self.awaits_runtime = False
        self.mistaken_slots: set[int] = set()  # where the file of the plugin's name is another plugin
        self._replaced: set[int] = set()
        self._got_notes: set[int] = set()
        self._heard: set[int] = set()

    @property
    def plugin_files(self) -> dict[int, Path]:
        """The file of each slot whose own plugin has played all along."""
        silent = self._silent_instruments()
        return {
            s: each.running.path for s, each in self.plugins.items() if s not in {*self._replaced, *silent}
        }

    def assemble(self, library: PluginLibrary | None) -> None:
        """Starts the plugins, and gives each slot without a working one a stand-in or a bridge."""
        own = [each for each in self.project.instances if each.slot in self.graph.running]
        hostable = [each for each in own if each.standard == "VST2"]
        found: dict[int, Found] = start_plugins(library, hostable, self.setup) if library else {}
        found |= {e.slot: PluginError(f"it is {e.standard}, not VST2") for e in own if e.standard != "VST2"}
        self.awaits_runtime = any(isinstance(each, MissingRuntimeError) for each in found.values())
        self.mistaken_slots = {slot for slot, each in found.items() if isinstance(each, OtherPluginError)}
        loading = {
            slot: self._player(each, slot) for slot, each in found.items() if isinstance(each, RunningPlugin)
        }
        for player in loading.values():
            player.settle()
        for slot in sorted(self.graph.running):
            if library and slot in loading:
                self._take_on(slot, loading[slot], library)
            else:
                error = found.get(slot)
                self._substitute(slot, error.cause if isinstance(error, PluginError) else None)

    def take_over(self, slot: int, span: Span, error: PluginError) -> None:
        """Replaces a plugin that failed in the middle of the song, if it was alone in its host."""
        self.plugins[slot].host.kill()
        when = f" after {clock(span.start / self.setup.rate)}" if span.start else ""
        self._substitute(slot, f"its plugin {error.cause}{when}")

    def listen(self, slot: int, given: SlotInput, played: Played) -> None:
        """Notes whether an instrument ever answers its notes."""
        if slot in self._heard:
            return
        if any(is_note_on(cue.data) for cue in given.midi):
            self._got_notes.add(slot)
        if played.midi or first_audible(played.audio) is not None:
            self._heard.add(slot)

    def close(self, library: PluginLibrary | None) -> None:
        """Shuts the plugins down, and reports what they did on the way."""
        if library:
            list(library.side_by_side(lambda plugin: plugin.host.close(), self.plugins.values()))
        for slot, plugin in self.plugins.items():
            label = self.graph.instances[slot].label
            for text in plugin.host.message_boxes:
                self.report.warn(f'{label}: its plugin showed a message box that said "{text}"')
            if plugin.replaced_samples:
                self.report.warn(
                    f"{label}: its plugin gave {counted(plugin.replaced_samples, 'sample')} of NaN or infinity, "
                    "replaced by silence"
                )
        for slot in self._silent_instruments():
            self.report.leave_out("instruments that stayed silent")
            self.report.warn(
                f"{self.graph.instances[slot].label} got notes, but its plugin gave only silence; "
                "it may lack its samples or its registration"
            )

    def _silent_instruments(self) -> list[int]:
        unheard = (self._got_notes & self.plugins.keys()) - self._heard - self._replaced
        return sorted(filter(self.graph.is_heard, unheard))

    def _player(self, running: RunningPlugin, slot: int) -> PluginPlayer:
        return PluginPlayer(running, self.graph.instances[slot], self.project, self.graph.stem_pins(slot))

    def _take_on(self, slot: int, player: PluginPlayer, library: PluginLibrary) -> None:
        self.plugins[slot] = player
        try:
            player.wait_until_ready()
        except PluginError as error:
            player.host.kill()
            self._substitute(slot, f"{player.running.path.name} {error.cause} on getting its saved state")
            return
        self._warn_of_differences(self.graph.instances[slot], player)
        self.players[slot] = player
        if self.graph.is_heard(slot):
            self.players[slot] = AwaitedInstrument(
                player, slot, self.schedule, partial(self._scout, slot, library)
            )

    def _scout(self, slot: int, library: PluginLibrary) -> PluginPlayer:
        running = self.plugins[slot].running
        scout = self._player(library.start_another(running, self.setup), slot)
        scout.wait_until_ready()
        return scout

    def _warn_of_differences(self, instance: Instance, player: PluginPlayer) -> None:
        real, name = player.running.description, player.running.path.name
        if not (has_saved_shape(real, instance) or has_saved_shape(player.description, instance)):
            self.report.warn(
                f"{name} has {counted(real.outputs, 'output')} and {counted(real.parameters, 'parameter')}, but "
                f"{instance.label} was saved with {instance.outputs} and {instance.parameters}; "
                "another version may sound different"
            )
        if instance.program_lost:
            self.report.warn(
                f"program {instance.program} of {instance.label} was never saved; the plugin's own plays"
            )
        if not player.running.fits_code_page:
            self.report.warn(
                f"the path of {name} has letters outside this Windows' code page, so the plugin may not find its "
                "own files; move it to a folder with a plain name"
            )

    def _substitute(self, slot: int, cause: str | None) -> None:
        graph, instance = self.graph, self.graph.instances[slot]
        player: Player = Bridge(graph.stem_pins(slot), instance.outputs, midi=graph.only_sends_notes(slot))
        outcome, loss = "it is silent", SILENT
        if graph.gets_audio(slot) or graph.only_sends_notes(slot):
            outcome, loss = Message("it is bridged", "the effect is skipped"), BRIDGED
        elif self.stand_ins and (stand_in := self.stand_ins.player(slot, self.report)):
            outcome, loss = f"a stand-in plays {stand_in.sounds}", STAND_INS
            if self.with_stems or graph.reaches_master(slot):
                player = stand_in
        self.players[slot] = player
        self._replaced.add(slot)
        self.report.leave_out(loss)
        if cause:
            self.report.warn(f"{instance.label}: " + cause + "; " + outcome)
        else:
            self.report.changes.append(f"{instance.label}: " + outcome)
