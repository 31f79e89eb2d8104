"""The options of whole jobs: their keywords for editors and type checkers, and their checked values."""

import os
from typing import TYPE_CHECKING, TypedDict

from aodix.audio.options import Bits, Timing
from aodix.files.sources import Source
from aodix.support.limits import Limits
from aodix.support.midi import AutomationMode, ChannelMode, InstrumentMode, SlotMode, SoundChoices, TrackMode

if TYPE_CHECKING:
    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeVar

from aodix.audio.options import AudioOptions, StandInOptions
from aodix.errors import InvalidValueError
from aodix.support import arguments, codepages
from aodix.support.limits import DEFAULT_LIMITS, LONGEST_FADE_SECONDS

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from aodix.model.facts import PluginFacts
    from aodix.model.project import Project

_Concern = TypeVar("_Concern", bound="DataclassInstance")
_KEY_NUMBERS, _LARGEST_KEY_NUMBER = 3, 0xFFFF


@dataclass(frozen=True)
class ReadingOptions:
    """How any file is read."""

    encoding: str | None = None
    plugin_facts: "PluginFacts | Source | None" = None
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        arguments.require_type(self.limits, Limits, "limits", "an aodix.Limits")
        if self.encoding:
            arguments.require_type(self.encoding, str, "encoding", "the name of a code page")
            codepages.checked_encoding(self.encoding)

    def facts(self) -> "PluginFacts | None":
        """The plugin facts, read from their file if one is named."""
        from aodix.adx.load import as_facts

        return as_facts(self.plugin_facts, self.encoding, self.limits)


@dataclass(frozen=True)
class ImportOptions:
    """How a MIDI file becomes a project."""

    template: "Project | Source | None" = None
    slots: SlotMode | None = None

    def __post_init__(self) -> None:
        if self.slots is not None:
            arguments.require_choice(self.slots, SlotMode, "slots")


@dataclass(frozen=True)
class PlaybackOptions:
    """What of a project is played."""

    pattern: int | str | None = None
    include_muted: bool = False

    def __post_init__(self) -> None:
        arguments.require_type(self.pattern, Integral | str | None, "pattern", "a number or a name")
        arguments.require_flag(self.include_muted, "include_muted")


@dataclass(frozen=True)
class MidiOptions:
    """How a MIDI file is laid out."""

    tracks: TrackMode = "instance"
    channels: ChannelMode = "auto"
    automation: AutomationMode = "mapped"
    instruments: InstrumentMode = "keep"

    def __post_init__(self) -> None:
        arguments.require_choice(self.tracks, TrackMode, "tracks")
        arguments.require_choice(self.channels, ChannelMode, "channels")
        arguments.require_choice(self.automation, AutomationMode, "automation")
        arguments.require_choice(self.instruments, InstrumentMode, "instruments")


@dataclass(frozen=True)
class ModuleOptions:
    """What of an AHX module is played, and how it is heard."""

    subsong: int = 0
    arpeggios: bool = False
    drums: bool = False
    separation: float = 20

    def __post_init__(self) -> None:
        arguments.require_type(self.subsong, int, "subsong", "a whole number")
        arguments.require_flag(self.arpeggios, "arpeggios")
        arguments.require_flag(self.drums, "drums")
        arguments.require_number(self.separation, "separation", 0, 100, "percent")


@dataclass(frozen=True)
class LoopOptions:
    """How often audio with a loop plays it, and how long it then fades, in seconds."""

    loops: int | None = None
    fade: float = 10

    def __post_init__(self) -> None:
        if self.loops is not None:
            arguments.require_whole_number(self.loops, "loops", 1)
        arguments.require_number(self.fade, "fade", 0, LONGEST_FADE_SECONDS, "seconds")


@dataclass(frozen=True)
class CriOptions:
    """What CRI audio needs to be decoded."""

    key: tuple[int, int, int] | None = None

    def __post_init__(self) -> None:
        if self.key is None:
            return
        if not isinstance(self.key, Sequence) or len(self.key) != _KEY_NUMBERS:
            raise arguments.wrong_argument("key", "three whole numbers", self.key)
        for number in self.key:
            arguments.require_whole_number(number, "key", 0, _LARGEST_KEY_NUMBER)


@dataclass(frozen=True)
class Options:
    """All the options of a job."""

    reading: ReadingOptions = field(default_factory=ReadingOptions)
    importing: ImportOptions = field(default_factory=ImportOptions)
    playback: PlaybackOptions = field(default_factory=PlaybackOptions)
    midi: MidiOptions = field(default_factory=MidiOptions)
    stand_ins: StandInOptions = field(default_factory=StandInOptions)
    audio: AudioOptions = field(default_factory=AudioOptions)
    module: ModuleOptions = field(default_factory=ModuleOptions)
    looping: LoopOptions = field(default_factory=LoopOptions)
    cri: CriOptions = field(default_factory=CriOptions)

    @classmethod
    def of(cls, keywords: Mapping[str, object]) -> "Options":
        """Makes the options from the keywords of a call. An unknown keyword is an error."""
        unused: dict[str, Any] = dict(keywords)

        def taken(concern: type[_Concern]) -> _Concern:
            return concern(
                **{each.name: unused.pop(each.name) for each in fields(concern) if each.name in unused}
            )

        options = cls(
            taken(ReadingOptions),
            taken(ImportOptions),
            taken(PlaybackOptions),
            taken(MidiOptions),
            taken(StandInOptions),
            taken(AudioOptions),
            taken(ModuleOptions),
            taken(LoopOptions),
            taken(CriOptions),
        )
        if unused:
            from difflib import get_close_matches

            close = get_close_matches(min(unused), cls.keywords(), n=1)
            advice = f"did you mean {close[0]}?" if close else f"there are {', '.join(cls.keywords())}"
            raise InvalidValueError(f"no such option; {advice}", place=min(unused))
        return options

    @classmethod
    def keywords(cls) -> list[str]:
        return [name for concern in vars(cls()).values() for name in vars(concern)]

    @property
    def limits(self) -> Limits:
        return self.reading.limits

    @property
    def input_files(self) -> list[object]:
        """The files that the options name. No output may replace them."""
        return [self.reading.plugin_facts, self.importing.template, self.stand_ins.soundfont]

    def with_facts_read(self) -> "Options":
        """These options with the plugin facts read.

        In a job on many songs, a bad file of facts is then one error, and not one for each song.
        """
        if self.reading.plugin_facts is None:
            return self
        return replace(self, reading=replace(self.reading, plugin_facts=self.reading.facts()))


class SongOptions(TypedDict, total=False):
    """The options that every whole job takes. One that does not concern a file is ignored for it."""

    encoding: str | None
    """The code page of names, such as `cp932`."""
    plugin_facts: "PluginFacts | Source | None"
    """Facts that settle the shapes of plugins in old projects."""
    limits: Limits
    """Bounds on the work that one input may cause."""

    template: "Project | Source | None"
    """For a MIDI file as input: a project whose plugins and routing it gets."""
    slots: SlotMode | None
    """For a MIDI file as input: whether each track or each channel gets a slot."""

    pattern: int | str | None
    """The pattern to play, by number or name. By default the arrangement."""
    include_muted: bool
    """Also play muted tracks, and those that a solo silences."""

    tracks: TrackMode
    """A MIDI track for each instance (the default), or for each Aodix track."""
    channels: ChannelMode
    """Move the MIDI channels that instances would share (`auto`, the default), none, or all."""
    automation: AutomationMode
    """Write automation as its assigned controllers (`mapped`, the default), as NRPNs, or not at all."""
    instruments: InstrumentMode
    """`gm` arranges a MIDI file for General MIDI players."""

    instrument: SoundChoices | None
    """General MIDI sounds of your choice, such as `{"03": "flute"}`."""
    soundfont: str | os.PathLike[str] | None
    """A General MIDI `.sf2` file for the stand-ins."""
    stand_ins: bool
    """False leaves lost instruments silent."""

    timing: Timing
    """`exact` (the default) lines up with the MIDI file; `aodix` is Aodix Enhanced's own bounce."""
    rate: int
    """Samples a second; 44,100 by default."""
    block: int
    """Samples that a plugin gets at a time; 512 by default."""
    tail: float | None
    """Seconds to ring out. By default until the song is silent, for 2 to 30."""
    bits: Bits | None
    """16 and 24 suit any player. By default WAV has 32-bit floats, and FLAC 24 bits."""
    normalize: bool
    """Bring the peak of the mix to -1 dB, and that of the loudest stem too."""

    subsong: int
    """The song to play of an AHX module; 0, the default, is the main one."""
    arpeggios: bool
    """Write the steps of an AHX module's arpeggios as notes."""
    drums: bool
    """Write an AHX module's noise instruments as General MIDI drums."""
    separation: float
    """The stereo width of an AHX module's sound, in percent; 20 by default, and 100 on an Amiga."""

    key: tuple[int, int, int] | None
    """The key of encrypted CRI audio."""
    loops: int | None
    """Play the loop of CRI audio or an AHX module this often, and then fade out."""
    fade: float
    """Seconds of that fade; 10 by default."""
