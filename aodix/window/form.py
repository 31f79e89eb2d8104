"""The form: it gathers a request, and shows the news of its rescue."""

import tkinter as tk
from collections.abc import Iterable, Sequence
from pathlib import Path
from tkinter import ttk
from typing import TYPE_CHECKING, cast

import platformdirs

from aodix.errors import AodixError
from aodix.support.browser import open_page
from aodix.support.words import counted, for_terminal
from aodix.window.fields import AudioField, FolderField, Messages, SongList, button, on_alt_key
from aodix.window.instruments import InstrumentList
from aodix.window.look import GAP, SMALL_GAP, TEXT_COLOURS
from aodix.window.remembered import Audio, Request, remember, remembered
from aodix.window.work import Advanced, Ended, RunningRescue, Said, index_in

if TYPE_CHECKING:
    from aodix.jobs.rescue.choices import LostInstrument

_POLL_MILLISECONDS = 50
_SHARE_OF_SCREEN = 0.88  # the rest is for the title bar and the task bar


class Form(ttk.Frame):
    """The form that fills the window. `running` is the rescue under way, and `index` the page of the last one."""

    def __init__(self, window: tk.Tk, songs: Iterable[str] = ()) -> None:
        super().__init__(window, padding=GAP)
        self.window = window
        self.running: RunningRescue | None = None
        self.index: Path | None = None
        self._is_cancelled = self._is_closing = False
        self._counted = ""
        self._last_request: Request | None = None
        self._lay_out()
        self.songs.add(songs)
        if last := remembered():
            self._fill_in(last)
        self._show_idle(
            "Press Rescue to begin." if self.songs.paths else "Add your songs, then press Rescue."
        )
        (self.start_button if self.songs.paths else self.songs.buttons[0]).focus_set()
        for key in ("<Return>", "<KP_Enter>"):
            window.bind(key, self._press_default)
        window.bind("<Escape>", lambda _: self.cancel_button.invoke())
        window.protocol("WM_DELETE_WINDOW", self.close)
        window.update_idletasks()
        width, height = window.winfo_reqwidth(), window.winfo_reqheight()
        window.minsize(width, height - self.tabs.winfo_reqheight() // 2)
        if height > (room := round(window.winfo_screenheight() * _SHARE_OF_SCREEN)):
            window.geometry(f"{width}x{room}")

    def _lay_out(self) -> None:
        self.songs = SongList(self)
        usual_folder = str(platformdirs.user_documents_path() / "Rescued songs")
        self.folder = FolderField(self, "Save &in", "Each song gets a folder here.", "C&hoose…", usual_folder)
        self.plugins = FolderField(self, "&Plugin folder", "Optional: your old VST plugins.", "Choos&e…")
        self.audio = AudioField(self)
        actions = ttk.Frame(self)
        self.start_button = button(actions, "&Rescue", self._start)
        self.cancel_button = button(actions, "&Cancel", self._cancel)
        self.open_button = button(actions, "&Open result", self._open)
        self.start_button.pack(side="left")
        self.cancel_button.pack(side="left", padx=GAP)
        self.open_button.pack(side="right")
        shown = tk.BooleanVar(self, False)
        self.details_box = ttk.Checkbutton(
            actions, variable=shown, command=lambda: self.messages.show_details(shown.get())
        )
        on_alt_key(self.details_box, "&Technical details", self.details_box.invoke)
        self.details_box.pack(side="left")
        self.bar = ttk.Progressbar(self)
        self.status = ttk.Label(self, width=1)  # a long line must not widen the window
        self.tabs = ttk.Notebook(self)
        self.messages, self.instruments = Messages(self.tabs), InstrumentList(self.tabs, self._apply)
        self.tabs.add(self.messages, text="Messages")
        self.tabs.add(self.instruments, text="Lost instruments", state="disabled")
        self.tabs.enable_traversal()

        for part in (self.songs, self.folder, self.plugins, self.audio, actions):
            part.pack(fill="x", pady=(0, GAP))
        for line in (self.bar, self.status):
            line.pack(fill="x", pady=(0, SMALL_GAP))
        self.tabs.pack(fill="both", expand=True)
        self.pack(fill="both", expand=True)

    def _fill_in(self, request: Request) -> None:
        """Shows a remembered request.

        Songs that were dropped on the program take the place of the remembered ones.
        """
        self.songs.add(() if self.songs.paths else request.songs)
        self.folder.text.set(request.folder)
        self.index = index_in(request.folder)
        self.plugins.text.set(request.plugins)
        self.songs.include_muted.set(bool(request.include_muted))
        self.audio.amount.set(request.audio)
        self.audio.newest_only.set(bool(request.newest_only))

    def _request(self) -> Request:
        audio, newest_only = cast(Audio, self.audio.amount.get()), self.audio.newest_only.get()
        return Request(
            list(self.songs.paths),
            self.folder.path,
            self.plugins.path,
            audio,
            newest_only,
            self.songs.include_muted.get(),
        )

    def close(self) -> None:
        """Closes the window. A rescue that is under way first clears up after itself."""
        if self.running:
            self._is_closing = True
            self._cancel()
        else:
            remember(self._request())
            self.window.destroy()

    def _press_default(self, event: "tk.Event[tk.Misc]") -> None:
        default = (
            self.instruments.apply_button if isinstance(event.widget, ttk.Combobox) else self.start_button
        )
        (event.widget if isinstance(event.widget, ttk.Button) else default).invoke()

    def _start(self) -> None:
        if not self.songs.paths:
            self._show_idle("Add your songs first: a file, a folder or a zip.", has_problems=True)
        elif not self.folder.path:
            self._show_idle("Choose a folder to save in.", has_problems=True)
        else:
            remember(self._request())
            self._run(self._request())

    def _apply(self) -> None:
        """Stores the chosen sounds in the last rescue's folder, and runs that rescue again."""
        from aodix.jobs.rescue.choices import ChoicesFile

        assert self._last_request
        if not (changes := self.instruments.changes()):
            self._show_idle("Choose another sound in one of the menus first.")
            return
        try:
            choices = ChoicesFile(Path(self._last_request.folder))
            for instrument, sound in changes:
                choices.choose_for(instrument, sound)
            choices.save()
        except AodixError as error:
            self._show_idle(for_terminal(str(error)), has_problems=True)
            return
        self._run(self._last_request)

    def _run(self, request: Request) -> None:
        self.running, self.index, self._last_request = RunningRescue(request), None, request
        self._is_cancelled, self._counted = False, ""
        self.messages.show([], instead=True)
        self._show_instruments(())
        self._show_state("Looking for songs…")
        self.bar.configure(mode="indeterminate", maximum=100)
        self.bar.start()
        self.cancel_button.focus_set()
        self._follow(self.running)

    def _show_instruments(self, lost: "Sequence[LostInstrument]") -> None:
        self.instruments.show(lost)
        count = sum(each.channel is None for each in lost)
        title = f"Lost instruments ({count})" if count else "Lost instruments"
        self.tabs.tab(self.instruments, text=title, state="normal" if count else "disabled")  # type: ignore[no-untyped-call]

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
        self.bar.configure(
            mode="determinate", maximum=1, value=1 if news.page and not self._is_cancelled else 0
        )
        self._show_instruments(news.lost_instruments)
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
        for field in (self.songs, self.folder, self.plugins, self.audio):
            field.enable(is_idle)
        for widget, enabled in (
            (self.instruments.apply_button, is_idle and bool(self.instruments.menus)),
            (self.start_button, is_idle),
            (self.cancel_button, not is_idle and not self._is_cancelled),
            (self.open_button, self.index is not None),
        ):
            widget["state"] = "normal" if enabled else "disabled"
