"""A script for Ardour that stands before a player, and chooses its programs in place of the song.

The song's program changes are meant for the original plugin. In the player's font they could be the numbers of
other channels' sounds.
"""

from string import Template

from aodix.export.soundfont.programs import Programs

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


def script_for(programs: Programs) -> str:
    usual = {channel: programs.number(channel) for channel in range(_CHANNELS)}
    chosen = {
        128 * each.channel + each.program: n for each, n in programs.items() if each.program is not None
    }
    return _SCRIPT.substitute(name=NAME, usual=_table(usual), chosen=_table(chosen))


def _table(values: dict[int, int]) -> str:
    return ", ".join(f"[{key}] = {value}" for key, value in values.items())
