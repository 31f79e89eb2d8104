"""One sound of a plugin, and all that has been learnt of it. The plugin is asked only for what is not known yet."""

from collections import Counter
from dataclasses import dataclass, field
from statistics import median

from aodix.audio.sampling import probing
from aodix.audio.sampling.multisample import FULL, Response
from aodix.audio.sampling.parts import Part
from aodix.audio.sampling.performance import AUTOMATION, Message, Stroke, controller
from aodix.audio.sampling.recorder import Recorder
from aodix.audio.sampling.takes import Recording

_KEYS_TRIED = 8
_FOLLOWED_SECONDS = 8  # a held note whose level moves
_LONG_ENOUGH = 0.7  # of the length that is wanted
_NEAR_VELOCITY, _NEAR_VELOCITY_OF_LAYER = 24, 8
_NEAR_VALUE = 10  # of a swept controller; a parameter has twice its range


@dataclass
class KnownPatch:
    """What a plugin does on one channel, with those `settings`. It is known to answer `stroke`.

    The `recordings` that were used last come last. `chokes` says for pairs of keys whether the second ends the first.
    `strokes` are those of its last instrument, with their frames, and `other_notes` those that judged it.
    """

    settings: list[Message]
    stroke: Stroke
    response: Response
    recordings: list[Recording] = field(default_factory=list)
    silent_strokes: list[Stroke] = field(default_factory=list)
    chokes: list[tuple[int, int, bool]] = field(default_factory=list)
    strokes: list[tuple[Stroke, int]] = field(default_factory=list)
    other_notes: list[Stroke] = field(default_factory=list)

    @property
    def heeded_volumes(self) -> list[Message]:
        """Messages that turn up fully each volume that the plugin heeds. The samples' player turns it down."""
        return [controller(self.stroke.channel, number, FULL) for number in self.response.volumes]

    def suits(self, part: Part) -> bool:
        """Whether it is that part's sound. A sweep's usual value differs a little from version to version."""
        own, other = ([each.control for each in settings] for settings in (self.settings, part.settings))

        def is_alike(one: Message, two: Message) -> bool:
            slack = _NEAR_VALUE * (2 if one.status == AUTOMATION else 1) if one.control in part.swept else 0
            return abs(one.value - two.value) <= slack or one.is_controller(*self.response.volumes)

        is_same_kind = self.stroke.channel == part.place.channel and own == other
        return is_same_kind and all(map(is_alike, self.settings, part.settings))


class Patch:
    """A known patch, with the recorder that adds to it."""

    def __init__(self, known: KnownPatch, recorder: Recorder, *, is_set_up: bool = False) -> None:
        self.known, self.response, self.rate = known, known.response, recorder.rate
        self._recorder, self._is_set_up = recorder, is_set_up
        self.clock = recorder.clock
        self._choke_test = probing.ChokeTest(recorder)

    @classmethod
    def probed(cls, part: Part, recorder: Recorder) -> "Patch | None":
        """Plays the plugin to learn how it responds in this part. None if the part is silent."""
        recorder.glides, recorder.gap_seconds = False, 0
        recorder.set_up(part.settings)
        commonest = Counter(note.key for note in part.notes).most_common(_KEYS_TRIED)
        if not (stroke := recorder.sounding([part.stroke(key) for key, _ in commonest])):
            return None
        seconds = median(note.end - note.start for note in part.notes) / recorder.rate
        response = probing.probe(recorder, stroke, seconds, part.settings)
        return cls(KnownPatch(part.settings, stroke, response), recorder, is_set_up=True)

    def nearest(self, stroke: Stroke) -> Recording | None:
        """The recording that there is of that key, if its velocity is near enough."""
        slack = _NEAR_VELOCITY_OF_LAYER if self.response.has_layers else _NEAR_VELOCITY
        own = (each for each in self.known.recordings if each.key == stroke.key)
        found = min(own, key=lambda each: abs(each.velocity - stroke.velocity), default=None)
        return found if found and abs(found.velocity - stroke.velocity) <= slack else None

    def has(self, stroke: Stroke, seconds: float) -> bool:
        """Whether about so many seconds of it are recorded, or it is known to be silent."""
        if found := self.nearest(stroke):
            return found.is_whole or found.frames >= _LONG_ENOUGH * seconds * self.rate
        return stroke in self.known.silent_strokes

    def recording(self, stroke: Stroke, seconds: float, *, may_capture: bool = True) -> Recording | None:
        """A recording of about so many seconds of a held note, made now if need be. None if it is silent.

        Without `may_capture`, it is whatever recording there is already.
        """
        earlier = found = self.nearest(stroke)
        if may_capture and not self.has(stroke, seconds):
            found = self._capture(stroke, seconds)
        others = (each for each in self.known.recordings if each is not earlier)
        self.known.recordings = [*others, *([found] if found else [])]
        return found

    def chokes(self, earlier: Stroke, later: Stroke) -> bool:
        """Whether the later stroke ends the earlier one."""
        for *keys, answer in self.known.chokes:
            if keys == [earlier.key, later.key]:
                return bool(answer)
        self._set_up()
        self.known.chokes.append((earlier.key, later.key, self._choke_test.chokes(earlier, later)))
        return self.known.chokes[-1][2]

    def _capture(self, stroke: Stroke, seconds: float) -> Recording | None:
        self._set_up()
        audio, is_over = self._recorder.hold(stroke, seconds, max(seconds + 1, _FOLLOWED_SECONDS))
        if not self._recorder.is_audible(audio):
            self.known.silent_strokes.append(stroke)
            return None
        return Recording.of(*stroke[1:], audio, self.rate, round(seconds * self.rate), is_over=is_over)

    def _set_up(self) -> None:
        if not self._is_set_up:
            self._recorder.glides, self._recorder.gap_seconds = (
                self.response.glides,
                self.response.gap_seconds,
            )
            self._recorder.set_up([*self.known.settings, *self.known.heeded_volumes])
            self._is_set_up = bool(self._recorder.sounding([self.known.stroke]))
