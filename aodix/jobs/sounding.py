"""Turns an opened song into audio, for `convert`, `render` and `rescue` alike."""

from typing import TYPE_CHECKING

from aodix.errors import about_file
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.files.formats import refusal
from aodix.jobs.opening import OpenedModule, OpenedSong
from aodix.support import extras

if TYPE_CHECKING:
    from aodix.audio.plugins.library import PluginLibrary


def render_song(song: OpenedSong, target: AudioTarget, library: "PluginLibrary | None" = None) -> Rendered:
    """Plugins run only with a `library`."""
    options = song.options
    with about_file(song.name):
        if isinstance(song, OpenedModule):
            raise refusal(song.format, "an Aodix v4 project")
        extras.require("render", "rendering")
        from aodix.audio.render import render_project

        return render_project(
            song.project, song.timeline, target, options.sound, options.stand_ins, library, options.limits
        )
