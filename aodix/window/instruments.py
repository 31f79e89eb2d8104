"""The list of lost instruments after a rescue, with a menu of sounds for each."""

import tkinter as tk
from collections.abc import Callable, Sequence
from tkinter import ttk
from typing import TYPE_CHECKING

from aodix.support.words import counted, for_terminal
from aodix.window.fields import button
from aodix.window.look import GAP, SMALL_GAP

if TYPE_CHECKING:
    from aodix.jobs.rescue.choices import LostInstrument

GUESS, AS_PLUGIN = "aodix's guess", "as the whole plugin"
_WHEEL_EVENTS = ("<MouseWheel>", "<Button-4>", "<Button-5>")
_WHEEL_UP = 4


class InstrumentList(ttk.Frame):
    """A row for each lost instrument. `menus` has each with its menu, and `apply` is called by the button."""

    def __init__(self, parent: tk.Misc, apply: Callable[[], None]) -> None:
        super().__init__(parent, padding=SMALL_GAP)
        self.menus: list[tuple[LostInstrument, ttk.Combobox]] = []
        self._shown_first: list[str] = []
        top = ttk.Frame(self)
        self.apply_button = button(top, "App&ly", apply)
        self.apply_button.pack(side="right")
        hint = "Choose better sounds, and press Apply. Only the songs that change are made again."
        ttk.Label(top, text=hint, style="Hint.TLabel").pack(side="left")
        top.pack(fill="x", pady=(0, SMALL_GAP))
        background = ttk.Style(self).lookup("TFrame", "background")
        self._canvas = tk.Canvas(self, height=1, highlightthickness=0, background=background)
        bar = ttk.Scrollbar(self, command=self._canvas.yview)
        self._canvas.configure(yscrollcommand=bar.set)
        bar.pack(side="right", fill="y")
        self._canvas.pack(fill="both", expand=True)
        self._rows = ttk.Frame(self._canvas)
        self._canvas.create_window(0, 0, window=self._rows, anchor="nw")
        self._rows.bind(
            "<Configure>", lambda _: self._canvas.configure(scrollregion=self._canvas.bbox("all"))
        )
        self._scroll_with_wheel(self._canvas, self._rows)

    def show(self, instruments: "Sequence[LostInstrument]") -> None:
        for child in self._rows.winfo_children():
            child.destroy()
        self.menus, self._shown_first = [], []
        if not instruments:
            return
        from aodix.sounds.gm.guess import chosen
        from aodix.sounds.gm.sounds import NAMES

        for row, each in enumerate(instruments):
            name = for_terminal(each.name) if each.channel is None else f"      channel {each.channel}"
            unchosen = GUESS if each.channel is None else AS_PLUGIN
            menu = ttk.Combobox(
                self._rows, values=[unchosen, NAMES[-1], *NAMES[:-1]], state="readonly", height=20
            )
            menu.set(NAMES[chosen(each.sound).program] if each.sound else unchosen)
            menu.bind("<FocusIn>", lambda event: self._bring_into_view(event.widget))
            cells = (
                ttk.Label(self._rows, text=name),
                ttk.Label(self._rows, text=counted(each.songs, "song")),
                menu,
            )
            for column, cell in enumerate(cells):
                cell.grid(row=row, column=column, sticky="w", padx=(0, GAP), pady=1)
            self._scroll_with_wheel(*cells)
            self.menus.append((each, menu))
            self._shown_first.append(menu.get())

    def changes(self) -> "list[tuple[LostInstrument, str]]":
        """Each instrument whose menu the user has changed, with the new sound, or nothing for no choice."""
        return [
            (instrument, "" if menu.get() in (GUESS, AS_PLUGIN) else menu.get())
            for (instrument, menu), first in zip(self.menus, self._shown_first, strict=True)
            if menu.get() != first
        ]

    def _scroll_with_wheel(self, *widgets: tk.Misc) -> None:
        """Makes the wheel scroll the list. Over a menu it would otherwise change the sound unnoticed."""

        def scroll(event: "tk.Event[tk.Misc]") -> str:
            if self._rows.winfo_height() > self._canvas.winfo_height():
                self._canvas.yview_scroll(-1 if event.delta > 0 or event.num == _WHEEL_UP else 1, "units")
            return "break"

        for widget in widgets:
            for name in _WHEEL_EVENTS:
                widget.bind(name, scroll)

    def _bring_into_view(self, menu: tk.Misc) -> None:
        top, height = self._canvas.canvasy(0), self._canvas.winfo_height()
        if not top <= menu.winfo_y() <= top + height - menu.winfo_height():
            self._canvas.yview_moveto(menu.winfo_y() / self._rows.winfo_height())
