"""Ardour's own SoundFont player, which stands before each instrument and is heard where that is missing."""

import math
import os
from collections.abc import Mapping
from string import Template
from typing import NamedTuple
from urllib.parse import quote

from aodix.model.project import Project
from aodix.sounds.gm.choosing import SoundChooser
from aodix.sounds.song_graph import SongGraph
from aodix.sounds.soundfont import general_midi
from aodix.sounds.soundfont.programs import Programs
from aodix.sounds.soundfont.reader import SoundFont
from aodix.support import extras
from aodix.support.limits import DEFAULT_LIMITS
from aodix.support.midi import PROGRAM_CHANGE, SoundChoices, kind_of
from aodix.support.report import Report
from aodix.timeline import Timeline

PLAYER = "urn:ardour:a-fluidsynth"
_FONTS_FOLDER = (
    "soundfonts"  # not "sounds": Ardour would then look for all audio there, as in its oldest sessions
)
_STAND_IN_LEVEL_DB = -7.2  # at which it is as loud as a stand-in of `aodix render`
_LEVELS_DB = (-80, 20)
_STATE = """\
<> a <http://lv2plug.in/ns/ext/presets#Preset> ;
 <http://lv2plug.in/ns/lv2core#appliesTo> <{player}> ;
 <http://lv2plug.in/ns/ext/state#state> [ <{player}:sf2file> <../../../{font}> ] .
"""

NAME = "Sounds for ACE Fluid Synth"
_CHANNELS = 16
# It sends a program with every note, since the player drops all that comes while its font loads.
_SCRIPT = Template("""\
ardour {
  ["type"] = "dsp", name = "$name", category = "Utility", license = "MIT", author = "aodix",
  description = "Keeps the song's program changes from the next plugin, and gives each channel its sound there."
}

function dsp_ioconfig ()
  return { { midi_in = 1, midi_out = 1, audio_in = 0, audio_out = 0 } }
end

local usual = { $usual } -- by channel
local chosen = { $chosen } -- by 128 * channel + the song's program
local playing = {}

function dsp_run (_, _, _)
  local count = 0
  for _, event in ipairs (midiin) do
    local data = event.data
    local kind, channel = data[1] & 0xF0, data[1] & 0x0F
    if kind == 0xC0 then
      playing[channel] = chosen[128 * channel + data[2]] or usual[channel]
    elseif not (kind == 0xB0 and (data[2] == 0 or data[2] == 32)) then
      if kind == 0x90 then
        count = count + 1
        midiout[count] = { time = event.time, data = { 0xC0 | channel, playing[channel] or usual[channel] } }
      end
      count = count + 1
      midiout[count] = { time = event.time, data = data }
    end
  end
end
""")


class SampledFont(NamedTuple):
    """The SoundFont of a sampled instrument, and the gain at which it is as loud as its plugin."""

    data: bytes
    level_db: float


class FontPlayer(NamedTuple):
    """The settings of one slot's SoundFont player.

    `font` is a path within the session. Left and right come out on `pins`. With `programs`, a script must choose its
    sounds, since the song's program changes would choose wrong ones.
    """

    font: str
    level_db: float
    pins: list[int]
    programs: Programs | None

    def state_file(self, processor_id: int) -> tuple[str, bytes]:
        """The path and content of its state file. The font's path is relative, so the session can be moved."""
        return f"plugins/{processor_id}/state1/state.ttl", _STATE.format(
            player=PLAYER, font=quote(self.font)
        ).encode()


class FontPlayers:
    """Chooses the players of one session. `files` gathers their fonts, and `sounds` says what each plays.

    The regions tell a player nothing, since the original plugin would hear that too. Each font is made so that
    every channel has its sound, and every key its drum, as the song stands.
    """

    def __init__(
        self,
        project: Project,
        timeline: Timeline,
        graph: SongGraph,
        sampled: Mapping[int, SampledFont],
        report: Report,
    ) -> None:
        self.project = project
        self.timeline = timeline
        self.graph = graph
        self.sampled = sampled
        self.report = report
        self.players: dict[int, FontPlayer] = {}
        self.files: dict[str, bytes] = {}
        self.sounds: dict[int, str] = {}
        for slot, font in sampled.items():
            if slot in graph.instances and graph.takes_notes(slot):
                self._add(slot, f"sampled {slot:02X}.sf2", font.data, font.level_db)

    def add_stand_ins(self, soundfont: str | os.PathLike[str] | None, instrument: SoundChoices) -> None:
        """Gives a General MIDI player to each instrument that has notes and no sampled font."""
        chooser = SoundChooser(self.project, self.timeline, instrument)
        wanted = {
            slot: choices
            for slot in self.graph.running
            if slot not in self.players and self.graph.takes_notes(slot)
            if (choices := chooser.for_slot(slot, self.graph.note_sources(slot)))
        }
        if not wanted:
            return
        font = general_midi.open_soundfont(soundfont, DEFAULT_LIMITS)
        if font is None:
            advice = extras.missing("render", "a General MIDI SoundFont for them").cause
            self.report.warn(
                f"the session is silent where plugins are missing, since it has no stand-ins: {advice}"
            )
            return
        self.files[f"{_FONTS_FOLDER}/LICENCE.txt"] = general_midi.licence_notice(font)
        names: dict[bytes, str] = {}
        for slot, choices in sorted(wanted.items()):
            if not (sounds := general_midi.what_plays(font, chooser, self.graph, slot, self.report)):
                continue
            data = general_midi.part_font(font, choices)
            level = _STAND_IN_LEVEL_DB + 20 * math.log10(general_midi.volume_make_up(self._messages(slot)))
            self._add(slot, names.setdefault(data, f"stand-in {slot:02X}.sf2"), data, level)
            self.sounds[slot] = sounds

    def _messages(self, slot: int) -> list[bytes]:
        sources = self.graph.note_sources(slot)
        return [each.data for each in self.timeline.messages if each.instance in sources]

    def _add(self, slot: int, name: str, data: bytes, level_db: float) -> None:
        path = f"{_FONTS_FOLDER}/{name}"
        level_db = round(min(max(level_db, _LEVELS_DB[0]), _LEVELS_DB[1]), 2)
        self.files[path] = data
        changes_program = any(kind_of(each) == PROGRAM_CHANGE for each in self._messages(slot))
        programs = Programs.of(SoundFont(data, name)) if changes_program else Programs()
        pins = self.graph.stand_in_pins(slot)
        self.players[slot] = FontPlayer(path, level_db, pins, programs if len(programs) > 1 else None)


def script_for(programs: Programs) -> str:
    """The Lua script that turns the song's channels and program changes into the font's programs."""
    usual = {channel: programs.number(channel) for channel in range(_CHANNELS)}
    chosen = {
        128 * each.channel + each.program: n for each, n in programs.items() if each.program is not None
    }
    return _SCRIPT.substitute(name=NAME, usual=_table(usual), chosen=_table(chosen))


def _table(values: dict[int, int]) -> str:
    return ", ".join(f"[{key}] = {value}" for key, value in values.items())
