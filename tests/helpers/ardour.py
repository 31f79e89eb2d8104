"""Has Ardour load and render sessions, without a window."""

import os
import shutil
import subprocess
from pathlib import Path

import soundfile

from tests.helpers.songs import program

ATTEMPTS = 10
PRESET = "5f0c1d52-7c1e-4a57-9d0b-3a6e1b7a9c11"
FLOAT_WAV = "20b4ab09-6452-4cb3-bd66-b921cdbd2942"
# `ardour7-export` starts before the tracks have read their MIDI, so this waits.
SCRIPT = f"""
assert(load_session(arg[1], arg[2]), "refused")
for route in Session:get_routes():iter() do print("route", route:name()) end
if arg[3] then
  sleep(1 + Session:get_tracks():size() / 10)
  local job = Session:simple_export()
  job:set_name("mix")
  job:set_folder(arg[3])
  job:set_range(Session:current_start_sample(), Session:current_end_sample())
  assert(job:set_preset("{PRESET}") and job:check_outputs() and job:run_export())
end
Session:save_state("", false, false, false, false, false)
close_session()
print("finished")
"""


class Ardour:
    def __init__(self, home, plugin_folder):
        self.lua, self.home = program("ardour7-lua"), home
        self.environment = os.environ | {"HOME": str(home), "LXVST_PATH": str(plugin_folder)}
        self.environment = {
            key: value for key, value in self.environment.items() if not key.startswith("XDG_")
        }
        (home / ".local/share").mkdir(parents=True)
        (presets := home / ".config/ardour7/export").mkdir(parents=True)
        (presets / "float.preset").write_text(
            f'<ExportPreset id="{PRESET}" name="float"><ExportFormat id="{FLOAT_WAV}"/></ExportPreset>'
        )
        (home / "script.lua").write_text(SCRIPT)
        for plugin in plugin_folder.glob("*.so"):
            scan = ["/usr/lib/ardour7/ardour-vst-scanner", "-q", "-f", plugin]
            subprocess.run(scan, env=self.environment | {"LD_LIBRARY_PATH": "/usr/lib/ardour7"}, check=True)

    def open(self, session, *render_into):
        """Loads and saves it. Gives all that Ardour said."""
        session = Path(session).absolute()
        command = [self.lua, self.home / "script.lua", session.parent, session.stem, *render_into]
        shutil.rmtree(untouched := self.home / "untouched", ignore_errors=True)
        shutil.copytree(session.parent, untouched)
        # Ardour 7.3 aborts in up to one headless run of five, whatever the session. A refusal is final.
        for _ in range(ATTEMPTS):
            done = subprocess.run(
                command, env=self.environment, capture_output=True, text=True, errors="replace", timeout=300
            )
            said = done.stdout + done.stderr
            if "finished" in said or "refused" in said:
                break
            # It may have aborted while it rewrote a MIDI file.
            shutil.rmtree(session.parent)
            shutil.copytree(untouched, session.parent)
            for folder in render_into:
                for unfinished in Path(folder).iterdir():
                    unfinished.unlink()
        assert "finished" in said, said[-2000:]
        return said

    def render(self, session, *, lacks_plugins=False):
        shutil.rmtree(folder := self.home / "rendered", ignore_errors=True)
        folder.mkdir()
        said = self.open(session, folder)
        assert ("Found a reference to a plugin" in said) == lacks_plugins
        (wav,) = folder.glob("*.wav")
        return soundfile.read(wav, dtype="float32")
