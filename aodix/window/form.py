"""The form: it gathers a request, and shows the news of its rescue."""

import tkinter as tk
from collections.abc import Iterable
from pathlib import Path
from tkinter import ttk

import platformdirs

from aodix.support.browser import open_page
from aodix.support.safetext import for_terminal
from aodix.support.words import counted
from aodix.window.fields import FolderField, Messages, SongList, button, on_alt_key
from aodix.window.look import GAP, SMALL_GAP, TEXT_COLOURS
from aodix.window.work import Advanced, Ended, Request, RunningRescue, Said

_POLL_MILLISECONDS = 50


class Form(ttk.Frame):
    """Fills the window. `running` is the rescue that is under way, and `index` the page of the last one."""

    def __init__(self, window: tk.Tk, songs: Iterable[str] = ()) -> None:
        super().__init__(window, padding=GAP)
        self.window = window
        self.running: RunningRescue | None = None
        self.index: Path | None = None
        self._is_cancelled = self._is_closing = False
        self._counted = ""
        self._lay_out()
        self.songs.add(songs)
        self._show_idle(
            "Press Rescue to begin." if self.songs.paths else "Add your songs, then press Rescue."
        )
        (self.start_button if self.songs.paths else self.songs.buttons[0]).focus_set()
        for key in ("<Return>", "<KP_Enter>"):
            window.bind(key, self._press_default)
        window.bind("<Escape>", lambda _: self.cancel_button.invoke())
        window.protocol("WM_DELETE_WINDOW", self.close)
        window.update_idletasks()
        window.minsize(window.winfo_reqwidth(), window.winfo_reqheight())

    def _lay_out(self) -> None:
        self.songs = SongList(self)
        usual_folder = str(platformdirs.user_documents_path() / "Rescued songs")
        self.folder = FolderField(self, "Save &in", "Each song gets a folder here.", "C&hoose…", usual_folder)
        self.plugins = FolderField(self, "&Plugin folder", "Optional: your old VST plugins.", "Choos&e…")
        self.audio = tk.BooleanVar(self, False)
        self.audio_box = ttk.Checkbutton(self, variable=self.audio)
        label = "Also make a&udio. This runs the plugins in that folder, so be sure that you trust them."
        on_alt_key(self.audio_box, label, self.audio_box.invoke)
        actions = ttk.Frame(self)
        self.start_button = button(actions, "&Rescue", self._start)
        self.cancel_button = button(actions, "&Cancel", self._cancel)
        self.open_button = button(actions, "&Open result", self._open)
        self.start_button.pack(side="left")
        self.cancel_button.pack(side="left", padx=GAP)
        self.open_button.pack(side="right")
        self.bar = ttk.Progressbar(self)
        self.status = ttk.Label(self, width=1)  # a long line must not widen the window
        self.messages = Messages(self)

        for part in (self.songs, self.folder, self.plugins, self.audio_box, actions):
            part.pack(fill="x", pady=(0, GAP))
        for line in (self.bar, self.status):
            line.pack(fill="x", pady=(0, SMALL_GAP))
        self.messages.pack(fill="both", expand=True)
        self.pack(fill="both", expand=True)

    def close(self) -> None:
        """A rescue that is under way first clears up after itself."""
        if self.running:
            self._is_closing = True
            self._cancel()
        else:
            self.window.destroy()

    def _press_default(self, event: "tk.Event[tk.Misc]") -> None:
        (event.widget if isinstance(event.widget, ttk.Button) else self.start_button).invoke()

    def _start(self) -> None:
        if not self.songs.paths:
            self._show_idle("Add your songs first: a file, a folder or a zip.", has_problems=True)
        elif not self.folder.path:
            self._show_idle("Choose a folder to save in.", has_problems=True)
        else:
            request = Request(self.songs.paths, self.folder.path, self.plugins.path or None, self.audio.get())
            self.running, self.index = RunningRescue(request), None
            self._is_cancelled, self._counted = False, ""
            self.messages.show([], instead=True)
            self._show_state("Looking for songs…")
            self.bar.configure(mode="indeterminate", maximum=100)
            self.bar.start()
            self.cancel_button.focus_set()
            self._follow(self.running)

    def _cancel(self) -> None:
        if self.running:
            self.running.cancel()
            self._is_cancelled = True
            self._show_state("Stopping…")

    def _open(self) -> None:
        if self.index and not open_page(self.index):
            self.messages.show([f"open {self.index} in a browser"])

    def _follow(self, running: RunningRescue) -> None:
        for news in running.news():
            if isinstance(news, Said):
                self.messages.show(news.lines)
            elif isinstance(news, Ended):
                self._end(news)
                return
            elif not self._is_cancelled:
                self._show_progress(news)
        self.after(_POLL_MILLISECONDS, self._follow, running)

    def _show_progress(self, news: Advanced) -> None:
        if news.step:
            self.status["text"] = (
                f"{self._counted}{for_terminal(news.step)}: {news.done / max(news.total, 1):.0%}"
            )
            return
        self.bar.stop()
        self.bar.configure(mode="determinate", maximum=news.total, value=news.done)
        self.status["text"] = self._counted = f"{news.done:,} of {counted(news.total, 'file')} done. "

    def _end(self, news: Ended) -> None:
        self.running, self.index = None, news.page
        self.bar.stop()
        self.bar.configure(mode="determinate", maximum=1, value=1 if news.page else 0)
        self._show_idle(news.summary, has_problems=news.has_problems)
        (self.open_button if self.index else self.start_button).focus_set()
        if self._is_closing:
            self.close()

    def _show_idle(self, text: str, *, has_problems: bool = False) -> None:
        self._show_state(text)
        self.status["foreground"] = TEXT_COLOURS["error"] if has_problems else ""

    def _show_state(self, text: str) -> None:
        is_idle = self.running is None
        self.status.configure(text=text, foreground="")
        for field in (self.songs, self.folder, self.plugins):
            field.enable(is_idle)
        for widget, enabled in (
            (self.audio_box, is_idle),
            (self.start_button, is_idle),
            (self.cancel_button, not is_idle and not self._is_cancelled),
            (self.open_button, self.index is not None),
        ):
            widget["state"] = "normal" if enabled else "disabled"
