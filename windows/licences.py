"""Gathers the licence of everything in the download."""

import re
import sys
from importlib.metadata import Distribution, distributions
from pathlib import Path

_LICENCE_FILE = re.compile(r"(?i)(^|/)(licen[cs]e|copying|notice)[^/]*$")
_CONTENTS = """\
aodix is under the MIT licence. Each other file here is named after the part that it is for.

Python's licence also covers the libraries that come with it, such as Tcl/Tk, libffi and Microsoft's C runtime.
soundfile's includes that of libsndfile (LGPL) with its codecs, which is a file of its own that you may replace.
"Compiled parts.txt" lists what midirenderer and the 32-bit Python hold. TimGM6mb.sf2, by Tim Brechbill and
David Bolton, is under the GNU General Public License, version 2. The browser app shows its own licences on its page.
"""


def licences(root: Path, packages: Path, tools: Path, within: Path) -> dict[str, bytes]:
    """The texts by their file names. A package without a licence stops the build.

    `within` has the packages that the 32-bit Python holds.
    """
    found = {
        "About these licences.txt": _CONTENTS.replace("\n", "\r\n").encode(),
        "Python.txt": Path(sys.base_prefix, "LICENSE.txt").read_bytes(),
        "TimGM6mb.txt": (root / "aodix/sounds/soundfont/GPL-2.txt").read_bytes(),
        "Compiled parts.txt": (root / "windows/compiled-parts.txt").read_bytes().replace(b"\n", b"\r\n"),
        "MIT.txt": _mit_terms(root).encode(),
        "Apache-2.0.txt": next(packages.glob("packaging-*/**/LICENSE.APACHE")).read_bytes(),
    }
    starters = distributions(name="pyinstaller", path=[str(tools)])
    for package in (*distributions(path=[str(packages), str(within)]), *starters):
        texts = [file.read_binary() for file in package.files or [] if _LICENCE_FILE.search(file.as_posix())]
        found[f"{package.name} {package.version}.txt"] = b"\r\n\r\n".join(texts) or _named_licence(
            package, root
        )
    return found


def _mit_terms(root: Path) -> str:
    return (root / "LICENSE").read_text("utf-8").split("\n\n", 2)[2]


def _named_licence(package: Distribution, root: Path) -> bytes:
    """For a package that names the MIT licence, but does not bring its text."""
    if package.metadata["License"] != "MIT":
        raise SystemExit(f"{package.name} comes without its licence")
    terms = _mit_terms(root)
    return f"{package.name}, by {package.metadata['Author-email']}, is under the MIT License:\n\n{terms}".encode()
