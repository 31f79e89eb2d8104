"""Gives a module's instruments General MIDI sounds. They take turns on the four channels, as on the Amiga."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from aodix.ahx.model import Instrument, Module
from aodix.ahx.score import Score, instrument_names
from aodix.sounds.gm import guess
from aodix.sounds.gm.choosing import asked_for
from aodix.sounds.gm.names import Strength, meaning_of
from aodix.sounds.gm.sounds import DRUMS, Choice, program
from aodix.support.limits import Limits
from aodix.support.midi import DRUM_CHANNEL, PROGRAM_CHANGE, SoundChoices
from aodix.timeline import PlayedMessage, PlayedNote

_WAVEFORMS = {1: ("triangle", "Ocarina"), 2: ("sawtooth", "Sawtooth Lead"), 3: ("square", "Square Lead")}
# Longer names are the lines of a message to the listener.
_MOST_WORDS = 2


def general_midi_score(
    module: Module, subsong: int, arpeggios: bool, overrides: SoundChoices, limits: Limits
) -> Score:
    """One pass of a subsong, with a General MIDI sound for each instrument. `overrides` are the user's choices."""
    names = instrument_names(module)
    meanings = {
        number: meaning_of(name) for number, name in names.items() if len(name.split()) <= _MOST_WORDS
    }
    named = {
        number: Choice(meaning.program, f'from its name "{names[number]}"', meaning.drum)
        for number, meaning in meanings.items()
        if meaning and meaning.strength > Strength.HINT
    } | asked_for(overrides, names)
    kit = {
        number: (choice.drum_key or 0) if choice.program == DRUMS else None
        for number, choice in named.items()
    }
    score = Score(module, subsong, arpeggios, True, limits, kit=kit)
    timeline, parts = score.timeline, defaultdict(list)
    for note in timeline.notes:
        parts[note.instance].append(note)
    choices = {
        number: named.get(number) or _by_sound(module.instruments[number - 1], notes, timeline.ppqn)
        for number, notes in sorted(parts.items())
    }
    timeline.report.changes += [f"{timeline.instance_label(n)}: {choice}" for n, choice in choices.items()]
    playing: dict[int, int] = {}
    for note in timeline.notes:
        # Also where only the instrument changes, since each has a track that must stand alone.
        if note.channel != DRUM_CHANNEL and playing.get(note.channel) != note.instance:
            playing[note.channel] = note.instance
            data = bytes((PROGRAM_CHANGE | note.channel, choices[note.instance].program))
            score.setup.append(PlayedMessage(note.time, note.instance, data, note.track))
    return score


def _by_sound(instrument: Instrument, notes: Sequence[PlayedNote], ppqn: int) -> Choice:
    if notes[0].channel == DRUM_CHANNEL:
        return Choice(DRUMS, "from its noise")
    by_notes = guess.by_notes(notes, ppqn)
    if by_notes.program == program("Synth Bass 1"):
        return by_notes
    waves = Counter(step.waveform for step in instrument.playlist if step.waveform in _WAVEFORMS)
    wave, sound = _WAVEFORMS[waves.most_common(1)[0][0] if waves else 3]
    return Choice(program(sound), f"from its {wave} wave")
