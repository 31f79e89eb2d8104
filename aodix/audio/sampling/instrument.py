"""Samples one instrument of a song, and finds out how near the written files come to its plugin."""

from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

from aodix.audio.plugins.library import AudioSetup
from aodix.audio.plugins.player import PluginPlayer
from aodix.audio.sampling import auditions, listening, playing
from aodix.audio.sampling.formats import InstrumentFiles
from aodix.audio.sampling.mapping import PartMapper
from aodix.audio.sampling.multisample import Multisample
from aodix.audio.sampling.parts import Part, parts_of
from aodix.audio.sampling.patch import KnownPatch, Patch
from aodix.audio.sampling.performance import AUTOMATION, Performance, controller, cues_of
from aodix.audio.sampling.recorder import Recorder
from aodix.audio.sampling.shelf import KnownInstrument, Shelf
from aodix.errors import PluginError
from aodix.files.journal import digest
from aodix.files.names import clean_name
from aodix.sounds.sampled import FEEDS_EFFECTS, SampledInstrument
from aodix.sounds.song_graph import SongGraph
from aodix.sounds.soundfont.programs import Place
from aodix.sounds.soundfont.reader import SoundFont
from aodix.timeline import Timeline

# The SoundFont and the WAV files each hold the samples, and together stay below 20 MB.
_BUDGET_BYTES = 9_500_000
# With the start of the plugin and the writing, these make 15 seconds.
_RECORDING_SECONDS, _JUDGING_SECONDS = 8, 3


class SampledFiles(NamedTuple):
    """An instrument with its `files`, by their paths."""

    instrument: SampledInstrument
    files: dict[str, bytes]


class InstrumentSampler:
    """Samples the instrument of one slot.

    `drum_channels` are those whose keys must never be stretched, whatever they sound like.
    """

    def __init__(
        self,
        timeline: Timeline,
        graph: SongGraph,
        slot: int,
        setup: AudioSetup,
        drum_channels: Collection[int],
    ) -> None:
        self.graph, self.slot, self.setup, self.drum_channels = graph, slot, setup, drum_channels
        self.cues = cues_of(timeline, slot, graph.note_sources(slot), setup.rate)
        self.parts = parts_of(self.cues, round(timeline.duration_seconds * setup.rate))

    def sample(self, start: Callable[[], PluginPlayer], label: str, shelf: Shelf) -> SampledFiles:
        """Records the instrument, makes its files, and judges them against the plugin.

        `start` gives the plugin. It is not called if the `shelf` has all the answers.
        """
        recorder = Recorder(start, self.setup)
        with shelf.instrument() as known:
            recorder.loads_late = known.loads_late
            patches, sounds = self._capture(recorder, known)
            if not sounds:
                raise PluginError("gave only silence")
            other_notes = self._other_notes(patches, sounds)
            known.speed, known.loads_late = known.speed or recorder.speed, recorder.loads_late
        made = InstrumentFiles(clean_name(label), sounds)
        font, font_digest = SoundFont(made.font), digest(made.font)

        def judged(performance: Performance) -> tuple[float, float]:
            question = digest(f"{font_digest} {performance}".encode())
            if not (answer := shelf.verdict(question)):
                wanted = recorder.perform_afresh(performance)
                found = playing.play(font, performance, recorder.rate)
                gain, difference = listening.compare(wanted, found, recorder.rate)
                answer = gain if wanted.any() and found.any() else made.unity_gain, difference
                shelf.keep_verdict(question, answer)
            return answer

        _, on_other_notes = judged(other_notes)
        gain, in_song = judged(
            auditions.own_notes(self.cues, self.parts, recorder.rate, _JUDGING_SECONDS * known.speed)
        )
        recorder.close()
        first_sfz, *more_sfz = made.sfz_names.values()
        instrument = SampledInstrument(
            slot=self.slot,
            label=label,
            sf2=made.font_name,
            sfz=first_sfz,
            player_level_db=round(float(listening.decibels(gain)), 2),
            difference_db=round(in_song, 1),
            missing=self._missing(sounds),
            other_notes_db=round(on_other_notes, 1),
            more_sfz=tuple(more_sfz),
        )
        return SampledFiles(instrument, made.files(gain))

    def _other_notes(
        self, patches: Mapping[Place, KnownPatch], sounds: Mapping[Place, Multisample]
    ) -> Performance:
        """Notes that the song does not have, for the busiest part. A part with pitches goes before drums."""
        parts = (part for part in self.parts if part.place in sounds)
        part = max(parts, key=lambda each: (sounds[each.place].response.is_pitched, len(each.notes)))
        patch, is_pitched = patches[part.place], sounds[part.place].response.is_pitched
        patch.other_notes = patch.other_notes or auditions.other_strokes(part, is_pitched=is_pitched)
        return auditions.other_notes(part.settings, patch.other_notes, self.setup.rate)

    def _capture(
        self, recorder: Recorder, known: KnownInstrument
    ) -> tuple[dict[Place, KnownPatch], dict[Place, Multisample]]:
        """Records every part. Bytes and time are shared out half by the parts' notes, and half evenly."""
        count, started, shared_out = sum(len(part.notes) for part in self.parts), recorder.clock(), 0.0
        patches, sounds = {}, {}
        for part in self.parts:
            share = (len(part.notes) / count + 1 / len(self.parts)) / 2
            shared_out += share
            if patch := _patch_for(part, recorder, known):
                budget, deadline = round(share * _BUDGET_BYTES), started + shared_out * _RECORDING_SECONDS
                patches[part.place] = patch.known
                is_drums = part.place.channel in self.drum_channels
                sounds[part.place] = PartMapper(
                    patch, part, budget, deadline, is_drums=is_drums
                ).multisample()
        by_channel = sorted(sounds, key=lambda place: place.channel)
        return patches, {place: sounds[place] for place in by_channel if sounds[place].regions}

    def _missing(self, sounds: Mapping[Place, Multisample]) -> tuple[str, ...]:
        graph, slot = self.graph, self.slot
        sampled = [(part, sounds[part.place].response) for part in self.parts if part.place in sounds]
        volumes = {
            controller(p.place.channel, n, 0).control for p, response in sampled for n in response.volumes
        }
        swept = {control for part, _ in sampled for control in part.swept} - volumes
        lacks = {
            "its automation": any(status == AUTOMATION for status, _ in swept),
            "the movement of its controllers": any(status != AUTOMATION for status, _ in swept),
            "the glides between its notes": any(
                one.key != other.key
                and (response.glides or (response.has_one_voice and one.end > other.start))
                for part, response in sampled
                for one, other in pairwise(part.notes)
            ),
            "the separation of its extra outputs": len(graph.wired_pins(slot)) > 2,
            FEEDS_EFFECTS: graph.feeds_effects(slot),
            "what other plugins make of its notes": len(graph.note_sources(slot)) > 1,
            "a part that stayed silent": len(sampled) < len(self.parts),
        }
        return tuple(what for what, is_missing in lacks.items() if is_missing)


def _patch_for(part: Part, recorder: Recorder, known: KnownInstrument) -> Patch | None:
    """The part's patch: a known one that suits it, or else one probed from the plugin. None if it is silent."""
    found = next((each for each in known.patches if each.suits(part)), None)
    if patch := Patch(found, recorder) if found else Patch.probed(part, recorder):
        known.patches = [*(each for each in known.patches if each is not found), patch.known]
    return patch
