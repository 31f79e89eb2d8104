"""Says what to install for the libraries that plugins of the time need."""

import re
from collections.abc import Sequence

_VISUAL_CPP = re.compile(r"(?:msvc[rpm]|mfc|atl|vcomp|vcruntime|concrt)(\d+)")
_YEARS = {"80": "2005", "90": "2008", "100": "2010", "110": "2012", "120": "2013", "140": "2015-2022"}
_OTHERS = {
    "mscoree": "install the .NET Framework 3.5",
    "msvbvm": "install Microsoft's Visual Basic runtime",
    "d3dx9": "install Microsoft's DirectX End-User Runtime",
}


def advice_for(missing: Sequence[str]) -> str:
    """It reads on from the plugin's name."""
    remedies = dict.fromkeys(_remedy(name.lower()) for name in missing)
    return f"needs {' and '.join(missing)}, which Windows does not find: {', and '.join(remedies)}"


def _remedy(name: str) -> str:
    if (version := _VISUAL_CPP.match(name)) and version[1] in _YEARS:
        return f"install Microsoft's Visual C++ {_YEARS[version[1]]} Redistributable, for x86 if the plugin is 32-bit"
    known = (remedy for start, remedy in _OTHERS.items() if name.startswith(start))
    return next(
        known, "copy the file into the plugin's folder, from the plugin's installer or your old Windows"
    )
