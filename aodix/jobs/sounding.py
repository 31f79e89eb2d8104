"""Turns an opened song into audio, for `convert`, `render` and `rescue` alike."""

from typing import TYPE_CHECKING

from aodix.audio.options import Host32, require_host32
from aodix.errors import about_file
from aodix.files.audio_target import AudioTarget, Rendered
from aodix.files.plugin_folder import PluginFolder
from aodix.jobs.opening import OpenedModule, OpenedSong
from aodix.jobs.options import Options
from aodix.support import arguments, extras
from aodix.support.arguments import StepProgress

if TYPE_CHECKING:
    from aodix.audio.plugins.library import PluginLibrary


def render_song(song: OpenedSong, target: AudioTarget, library: "PluginLibrary | None" = None) -> Rendered:
    """Renders a project or a module into the `target`. Plugins run only with a `library`."""
    options, target = song.options, target._replace(title=target.title or song.title)
    with about_file(song.name):
        extras.require("render", "rendering")
        if isinstance(song, OpenedModule):
            from aodix.ahx.render import Performance, render_module

            chosen, looping = options.module, options.looping
            performance = Performance(chosen.subsong, chosen.separation, looping.loops, looping.fade)
            return render_module(song.model, performance, target, options.audio, options.limits)
        from aodix.audio.render import render_project

        return render_project(
            song.project, song.timeline, target, options.audio, options.stand_ins, library, options.limits
        )


def open_library(
    folder: PluginFolder | None, host32: Host32, options: Options, on_step: StepProgress | None = None
) -> "PluginLibrary | None":
    """The library that starts the plugins of that folder, or None without a folder."""
    require_host32(host32)
    arguments.require_callable(on_step, "on_step")
    extras.require("render", "rendering")
    if folder is None:
        return None
    from aodix.audio.plugins.library import PluginLibrary

    return PluginLibrary(folder, host32, options.limits, options.reading.facts(), on_step)
