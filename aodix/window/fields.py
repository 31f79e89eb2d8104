"""The parts of the form."""

import tkinter as tk
from collections.abc import Callable, Iterable
from pathlib import Path
from tkinter import filedialog, ttk

from aodix.support import wordings
from aodix.support.messages import worded
from aodix.support.words import for_terminal
from aodix.window.look import GAP, SMALL_GAP, TEXT_COLOURS

_SONG_FILES = (("Songs and zips", ".adx .ADX .adxl .ADXL .ahx .AHX .zip .ZIP"), ("All files", "*"))
_AUDIO_LABELS = {
    "none": "&No audio",
    "mix": "A mi&x to listen to (MP3, about 1 MB a minute)",
    "everything": "Everything for a &DAW: the mix, stems and sampled instruments (FLAC)",
}
_BUTTON_WIDTH, _TEXT_WIDTH = 13, 70  # in letters


def on_alt_key(
    widget: ttk.Label | ttk.Button | ttk.Checkbutton | ttk.Radiobutton, label: str, act: Callable[[], object]
) -> None:
    """Gives the widget its label, in which `&` marks the letter that works with Alt."""
    at = label.index("&")
    widget["text"], widget["underline"] = label.replace("&", ""), at

    def pressed(_: object) -> str:
        act()
        return "break"

    for letter in (label[at + 1].lower(), label[at + 1].upper()):
        widget.winfo_toplevel().bind(f"<Alt-{letter}>", pressed)


def button(parent: tk.Misc, label: str, command: Callable[[], object]) -> ttk.Button:
    made = ttk.Button(parent, command=command, width=_BUTTON_WIDTH)
    on_alt_key(made, label, made.invoke)
    return made


class _Field(ttk.Frame):
    """A heading with a hint, above something to fill in and its buttons."""

    def __init__(self, parent: tk.Misc, hint: str) -> None:
        super().__init__(parent)
        self.columnconfigure(1, weight=1)
        self.heading = ttk.Label(self, style="Heading.TLabel")
        self.heading.grid(row=0, column=0, sticky="w", pady=(0, SMALL_GAP))
        hinted = ttk.Label(self, text=hint, style="Hint.TLabel")
        hinted.grid(row=0, column=1, columnspan=2, sticky="w", padx=(GAP, 0), pady=(0, SMALL_GAP))

    def enable(self, enabled: bool) -> None:
        for child in self.winfo_children():
            if not isinstance(child, ttk.Label):
                child["state"] = "normal" if enabled else "disabled"


class SongList(_Field):
    """The files, folders and archives to search."""

    def __init__(self, parent: tk.Misc) -> None:
        super().__init__(parent, "Files, folders or zips. They are never changed.")
        self.paths: list[str] = []
        self.list = tk.Listbox(
            self, height=4, width=_TEXT_WIDTH, selectmode="extended", exportselection=False
        )
        self.list.configure(relief="flat", borderwidth=SMALL_GAP, disabledforeground=TEXT_COLOURS["hint"])
        self.list.configure(highlightthickness=1, highlightbackground="grey60")
        self.list.grid(row=1, column=0, rowspan=3, columnspan=2, sticky="nsew")
        self.list.bind("<Delete>", lambda _: self._remove())
        on_alt_key(self.heading, "&Songs", self.list.focus_set)
        actions = {"&Add files…": self._ask_files, "Add &folder…": self._ask_folder, "Re&move": self._remove}
        self.buttons = [button(self, label, command) for label, command in actions.items()]
        for row, each in enumerate(self.buttons, 1):
            each.grid(row=row, column=2, padx=(GAP, 0), pady=(0 if row == 1 else SMALL_GAP, 0))
        self.include_muted = tk.BooleanVar(self, False)
        muted_box = ttk.Checkbutton(self, variable=self.include_muted)
        on_alt_key(muted_box, "Include m&uted tracks", muted_box.invoke)
        muted_box.grid(row=0, column=1, columnspan=2, sticky="e", pady=(0, SMALL_GAP))

    def add(self, paths: Iterable[str]) -> None:
        for path in (str(Path(each).absolute()) for each in paths):
            if path not in self.paths:
                self.paths.append(path)
                self.list.insert("end", for_terminal(path))

    def _ask_files(self) -> None:
        self.add(filedialog.askopenfilenames(parent=self, title="Add songs", filetypes=_SONG_FILES))

    def _ask_folder(self) -> None:
        if chosen := filedialog.askdirectory(parent=self, title="Add a folder to search", mustexist=True):
            self.add([chosen])

    def _remove(self) -> None:
        if self.list["state"] == "disabled":
            return
        chosen = [index for index in range(len(self.paths)) if self.list.selection_includes(index)]
        for index in reversed(chosen or range(len(self.paths))[-1:]):
            del self.paths[index]
            self.list.delete(index)


class FolderField(_Field):
    """A folder to type or to choose."""

    def __init__(self, parent: tk.Misc, heading: str, hint: str, button_label: str, path: str = "") -> None:
        super().__init__(parent, hint)
        self.text = tk.StringVar(self, path)
        self.entry = ttk.Entry(self, textvariable=self.text)
        self.entry.grid(row=1, column=0, columnspan=2, sticky="nsew")
        on_alt_key(self.heading, heading, self._enter)
        button(self, button_label, self._ask).grid(row=1, column=2, padx=(GAP, 0))

    @property
    def path(self) -> str:
        """The folder as typed, without the quotes that Explorer's "Copy as path" adds."""
        typed = self.text.get().strip().strip('"')
        return str(Path(typed).expanduser()) if typed.startswith(("~/", "~\\")) else typed

    def _enter(self) -> None:
        self.entry.focus_set()
        self.entry.selection_range(0, "end")

    def _ask(self) -> None:
        if chosen := filedialog.askdirectory(parent=self, title=self.heading["text"], initialdir=self.path):
            self.text.set(str(Path(chosen)))


class AudioField(_Field):
    """How much audio to make."""

    def __init__(self, parent: tk.Misc) -> None:
        hint = "It works without plugins too, with General MIDI sounds in their place."
        super().__init__(parent, hint)
        self.heading["text"] = "Audio"
        self.amount, self.newest_only = tk.StringVar(self, "none"), tk.BooleanVar(self, False)
        self.buttons: dict[str, ttk.Radiobutton | ttk.Checkbutton] = {
            amount: ttk.Radiobutton(self, variable=self.amount, value=amount) for amount in _AUDIO_LABELS
        }
        self.buttons["newest"] = ttk.Checkbutton(self, variable=self.newest_only)
        labels = [*_AUDIO_LABELS.values(), "Audio only for the newest &version of each song"]
        for row, (each, label) in enumerate(zip(self.buttons.values(), labels, strict=True), 1):
            on_alt_key(each, label, each.invoke)
            each.grid(row=row, column=0, columnspan=3, sticky="w")
        warning = "Audio runs the plugins in the plugin folder, so be sure that you trust them."
        ttk.Label(self, text=warning, style="Hint.TLabel").grid(
            row=row + 1, column=0, columnspan=3, sticky="w"
        )


class Messages(ttk.Frame):
    """The library's messages, which can be selected and copied. Their technical details are hidden at first."""

    def __init__(self, parent: tk.Misc) -> None:
        super().__init__(parent)
        self.text = tk.Text(
            self, height=7, width=_TEXT_WIDTH, wrap="word", font="TkDefaultFont", takefocus=True
        )
        self.text.configure(background="white", foreground="black", padx=SMALL_GAP, spacing1=SMALL_GAP)
        bar = ttk.Scrollbar(self, command=self.text.yview)
        self.text.configure(yscrollcommand=bar.set, state="disabled")
        bar.pack(side="right", fill="y")
        self.text.pack(fill="both", expand=True)
        for kind, colour in TEXT_COLOURS.items():
            self.text.tag_configure(kind, foreground=colour)
        self.show_details(False)

    def show_details(self, shown: bool) -> None:
        self.text.tag_configure("detail", foreground=TEXT_COLOURS["hint"], elide=not shown)

    def show(self, lines: Iterable[str], *, instead: bool = False) -> None:
        is_at_end = self.text.yview()[1] == 1
        self.text.configure(state="normal")
        if instead:
            self.text.delete("1.0", "end")
        for line in lines:
            kind = line.partition(":")[0]
            text, detail = worded(line, wordings.WINDOW)
            self.text.insert("end", for_terminal(text), kind if kind in TEXT_COLOURS else "")
            self.text.insert("end", for_terminal(f" ({detail})") if detail else "", "detail", "\n", "")
        self.text.configure(state="disabled")
        if is_at_end:  # a user who has scrolled back is reading
            self.text.see("end")
