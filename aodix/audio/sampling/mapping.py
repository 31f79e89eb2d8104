"""Chooses which keys and velocities of a part to record, within a budget, and spreads them over the keyboard."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations
from statistics import median_low

from aodix.audio.sampling.multisample import FULL, Multisample, Region
from aodix.audio.sampling.parts import Part
from aodix.audio.sampling.patch import Patch
from aodix.audio.sampling.performance import Stroke
from aodix.audio.sampling.takes import Recording
from aodix.sounds.soundfont.structs import SAMPLE_SIZE

_USUAL_KEYS, _FILLING_STEP = range(24, 97), 6
_MOST_LAYERS = 3
_SHORTEST_SECONDS, _USUAL_SECONDS, _EVOLVING_SECONDS, _LONGEST_SECONDS = 1.0, 2.0, 4.0, 10.0
_RELEASE_HEARD = 0.6  # the share of a release that is above the noise
_SHARE_FOR_USED_KEYS = 0.8
_FEW_NOTES = 0.2  # as a share of all
_BUDGET_SLACK = 1.03  # since the share of a part follows its number of notes
_HI_HATS = (42, 44, 46)
_MOST_CHOKE_TESTS = 24


class PartMapper:
    """Samples one part in `budget` bytes. After the `deadline`, it records only the keys that it cannot do without.

    The keys that the song plays come first and last longest. Others are for the notes that will be added.
    """

    def __init__(self, patch: Patch, part: Part, budget: int, deadline: float, *, is_drums: bool) -> None:
        self.patch, self.part, self.budget, self.deadline = patch, part, budget, deadline
        self.rate, self.response = patch.rate, patch.response
        self.is_pitched = self.response.is_pitched and not is_drums
        self.bytes_per_second = SAMPLE_SIZE * self.rate * (2 if self.response.is_stereo else 1)
        self.usual_seconds = min(max(self.response.settles_after + 1, _USUAL_SECONDS), _EVOLVING_SECONDS)
        self.recordings: dict[Stroke, Recording] = {}
        self.frames: dict[Stroke, int] = {}

    def multisample(self) -> Multisample:
        """Records what the part needs, and gives each recording its range of keys and velocities."""
        budget = round(_SHARE_FOR_USED_KEYS * self.budget)
        wanted = self._wanted_seconds(budget)
        if not self._reuse_last_strokes(wanted):
            self._capture_used_keys(wanted, budget)
            self._capture_further_keys()
            self.patch.known.strokes, self.patch.known.other_notes = list(self.frames.items()), []
        keys = sorted({stroke.key for stroke in self.recordings})
        groups = dict.fromkeys(keys, 1) if self.response.has_one_voice else self._choke_groups()
        spans = _shared_out(keys, 0) if self.is_pitched else [range(key, key + 1) for key in keys]
        regions = []
        for key, span in zip(keys, spans, strict=True):
            layers = sorted(stroke for stroke in self.recordings if stroke.key == key)
            for stroke, velocities in zip(layers, _shared_out([s.velocity for s in layers], 1), strict=True):
                recording = self.recordings[stroke]
                gain = 1 / self.response.gain(recording.velocity)
                take = recording.take(self.frames[stroke], self.rate, self.response.release_seconds, gain)
                regions.append(Region(key, span, velocities, take, groups.get(key, 0)))
        return Multisample(self.rate, self.response._replace(is_pitched=self.is_pitched), regions)

    @property
    def _is_late(self) -> bool:
        return self.patch.clock() > self.deadline

    def _wanted_seconds(self, budget: int) -> dict[Stroke, float]:
        """How many seconds to record of each stroke that the song needs, the most urgent first."""
        strokes = self._used_strokes(most=int(budget / self.bytes_per_second / _USUAL_SECONDS))
        longest: dict[int, float] = defaultdict(float)
        for note in self.part.notes:
            longest[note.key] = max(longest[note.key], (note.end - note.start) / self.rate)
        # Most drums are short, and leave their share to the cymbals.
        room = budget / self.bytes_per_second / len(strokes) * (1 if self.is_pitched else 4)
        most, release = (
            min(max(room, _SHORTEST_SECONDS), _LONGEST_SECONDS),
            _RELEASE_HEARD * self.response.release_seconds,
        )
        return {each: min(max(longest[each.key] + release, self.usual_seconds), most) for each in strokes}

    def _reuse_last_strokes(self, wanted: dict[Stroke, float]) -> bool:
        """Takes the strokes that were chosen for another version of the song, and says whether it did.

        They will do if at most a few notes must borrow a neighbour's sample.
        """
        frames = dict(self.patch.known.strokes)
        found = {stroke: each for stroke in frames if (each := self.patch.nearest(stroke))}
        if not frames or len(found) < len(frames) or _size(found, frames) > _BUDGET_SLACK * self.budget:
            return False
        reused = {(each.key, each.velocity) for each in found.values()}
        lacking = {
            stroke.key
            for stroke, seconds in wanted.items()
            if not self.patch.has(stroke, seconds)
            or ((own := self.patch.nearest(stroke)) and (own.key, own.velocity) not in reused)
        }
        borrowing = sum(note.key in lacking for note in self.part.notes)
        farthest = max((min(abs(key - stroke.key) for stroke in frames) for key in lacking), default=0)
        if borrowing > self.is_pitched * _FEW_NOTES * len(self.part.notes) or farthest > _FILLING_STEP / 2:
            return False
        self.recordings, self.frames = found, frames
        return True

    def _capture_used_keys(self, seconds: dict[Stroke, float], budget: int) -> None:
        wanted = {}
        for stroke in seconds:
            may_capture = not (self._is_late and self.is_pitched and self.recordings)
            if recording := self.patch.recording(stroke, seconds[stroke], may_capture=may_capture):
                self.recordings[stroke] = recording
                wanted[stroke] = min(recording.frames, round(seconds[stroke] * self.rate))
        for number, stroke in enumerate(sorted(wanted, key=lambda each: wanted[each])):
            frame_size = SAMPLE_SIZE * self.recordings[stroke].sides
            self.frames[stroke] = min(wanted[stroke], budget // (len(wanted) - number) // frame_size)
            budget -= self.frames[stroke] * frame_size

    def _capture_further_keys(self) -> None:
        keys = self._further_keys({stroke.key for stroke in self.recordings})
        left = self.budget - _size(self.recordings, self.frames)
        for number, key in enumerate(keys):
            if left < _SHORTEST_SECONDS * self.bytes_per_second:
                break
            share = left / self.bytes_per_second / (len(keys) - number)
            seconds = (
                min(max(share, _SHORTEST_SECONDS), self.usual_seconds) if self.is_pitched else _USUAL_SECONDS
            )
            stroke = self.part.stroke(key)
            if recording := self.patch.recording(stroke, seconds, may_capture=not self._is_late):
                frame_size = SAMPLE_SIZE * recording.sides
                self.recordings[stroke] = recording
                self.frames[stroke] = min(recording.frames, round(seconds * self.rate), left // frame_size)
                left -= self.frames[stroke] * frame_size

    def _used_strokes(self, most: int) -> list[Stroke]:
        """The strokes for the song's keys: up to three layers each, as room allows, at their typical velocities."""
        notes, counts = self.part.notes, Counter(note.key for note in self.part.notes)
        keys = _by_urgency(counts)
        if self.is_pitched:  # each of the rarer keys can borrow from a neighbour
            keys = keys[: max(2 * most, 1)]
        layers = min(max(most // len(keys), 1), _MOST_LAYERS) if self.response.has_layers else 1
        softest, loudest = min(note.velocity for note in notes), max(note.velocity for note in notes)
        played: dict[int, dict[int, list[int]]] = {key: defaultdict(list) for key in keys}
        for note in notes:
            if note.key in played:
                layer = (note.velocity - softest) * layers // (loudest - softest + 1)
                played[note.key][layer].append(note.velocity)
        channel = self.part.place.channel
        return [Stroke(channel, key, median_low(each)) for key in keys for each in played[key].values()]

    def _further_keys(self, used: set[int]) -> list[int]:
        """Keys to record besides the `used` ones, nearest first. Each key of a drum machine counts."""

        def distance(key: int) -> int:
            return min((abs(key - each) for each in used), default=FULL)

        step = _FILLING_STEP if self.is_pitched else 1
        return sorted((key for key in _USUAL_KEYS[::step] if distance(key) >= step / 2), key=distance)

    def _choke_groups(self) -> dict[int, int]:
        """The group of each drum that ends another, or is ended by one."""
        if self.is_pitched:
            return {}
        groups: dict[int, int] = {}
        for earlier, later in self._overlapping_keys()[:_MOST_CHOKE_TESTS]:
            if earlier in groups and groups[earlier] == groups.get(later):
                continue
            if self.patch.chokes(self.part.stroke(earlier), self.part.stroke(later)):
                joined = {groups.get(earlier), groups.get(later)}
                members = [earlier, later, *(key for key, group in groups.items() if group in joined)]
                groups |= dict.fromkeys(members, min(members) + 1)
        return groups

    def _overlapping_keys(self) -> list[tuple[int, int]]:
        """The hi-hats, and then the pairs of keys of which one most often starts while the other rings."""
        rings = {stroke.key: each.frames for stroke, each in self.recordings.items()}
        pairs: Counter[tuple[int, int]] = Counter()
        struck: dict[int, int] = {}
        for note in (note for note in self.part.notes if note.key in rings):
            pairs.update(
                (k, note.key) for k, at in struck.items() if k != note.key and note.start - at < rings[k]
            )
            struck[note.key] = note.start
        hats = [pair for pair in permutations(_HI_HATS, 2) if rings.keys() >= set(pair)]
        return list(dict.fromkeys([*hats, *(pair for pair, _ in pairs.most_common())]))


def _size(recordings: dict[Stroke, Recording], frames: dict[Stroke, int]) -> int:
    return sum(SAMPLE_SIZE * each.sides * frames[stroke] for stroke, each in recordings.items())


def _by_urgency(counts: Counter[int]) -> list[int]:
    """The keys in order: the commonest, and then always one that is both common and far from those before."""
    distances = dict.fromkeys(counts, FULL)
    ordered = []
    while distances:
        ordered.append(key := max(distances, key=lambda each: distances[each] * math.sqrt(counts[each])))
        distances = {each: min(far, abs(each - key)) for each, far in distances.items() if each != key}
    return ordered


def _shared_out(values: Sequence[int], lowest: int) -> Iterable[range]:
    """Divides the numbers from `lowest` to 127 into ranges, each nearest to one of the rising values."""
    edges = [lowest, *((one + other) // 2 + 1 for one, other in pairwise(values)), FULL + 1]
    return [range(*pair) for pair in pairwise(edges)] if values else []
