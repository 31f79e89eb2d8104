"""The window's theme. All sizes are in points or letters, so that they follow the screen's resolution."""

import sys
import tkinter as tk
from contextlib import suppress
from tkinter import font, ttk

from aodix.window.icon import icon_rows

GAP, SMALL_GAP = "9p", "3p"
_ICON_SIZE = 64
TEXT_COLOURS = {"error": "#b00020", "warning": "#7a4f00", "hint": "#505050"}


def new_window(title: str) -> tk.Tk:
    if sys.platform == "win32":
        import ctypes

        # Otherwise Windows draws the window small, and stretches it to a blur.
        with suppress(OSError, AttributeError):
            ctypes.windll.shcore.SetProcessDpiAwareness(1)
    window = tk.Tk(className="aodix")
    window.title(title)
    icon = tk.PhotoImage(master=window)
    icon.put(icon_rows(_ICON_SIZE))
    window.iconphoto(True, icon)
    style = ttk.Style(window)
    if window.tk.call("tk", "windowingsystem") == "x11":  # the others have a theme of their own
        style.theme_use("clam")
        for kind in ("TCheckbutton", "TRadiobutton"):
            style.configure(kind, indicatorsize="9p", indicatormargin=(0, 0, "5p", 0))
        style.map("TCombobox", fieldbackground=[("readonly", "white")], foreground=[("readonly", "black")])
        style.configure("TButton", padding="3p")
        style.configure("TEntry", padding="3p")
        style.configure("TProgressbar", background="#3a6ea5", troughcolor="white")
        style.configure("TScrollbar", arrowsize="10p")
        for name in ("TkDefaultFont", "TkTextFont"):
            font.nametofont(name).configure(size=10)
    usual = font.nametofont("TkDefaultFont").actual()
    style.configure("Heading.TLabel", font=(usual["family"], usual["size"], "bold"))
    style.configure("Hint.TLabel", foreground=TEXT_COLOURS["hint"])
    return window
