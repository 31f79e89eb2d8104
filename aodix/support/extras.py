"""Says how to install an optional part, from wherever this copy came."""

import json
import sys
from importlib.util import find_spec

from aodix.errors import AodixError

_MODULES = {"render": ("numpy", "soundfile"), "cri-ahx": ("av",)}


def has(module: str) -> bool:
    """Whether a module can be imported. It is not imported to find out."""
    return sys.modules.get(module, True) is not None and find_spec(module) is not None


def require(extra: str, purpose: str, *modules: str) -> None:
    """Raise an error unless an extra is installed, or only those of its `modules` that are given."""
    if not all(map(has, modules or _MODULES[extra])):
        raise missing(extra, purpose)


def missing(extra: str, purpose: str) -> AodixError:
    """The error that `purpose` needs an extra, with the way to get it here."""
    if sys.platform == "emscripten":
        return AodixError(
            f"{purpose} is not possible in a browser; the aodix program does it, with its {extra} extra"
        )
    if getattr(sys, "frozen", False):
        return AodixError(
            f"{purpose} is not part of this download; the Python package has it, in its {extra} extra"
        )
    return AodixError(f"{purpose} needs the {extra} extra; install it with: {_install_line(extra)}")


def _install_line(extra: str) -> str:
    """The command that installs an extra, from where this copy came.

    The project is not on PyPI, so its bare name would fetch nothing, or a stranger's package.
    """
    from importlib.metadata import PackageNotFoundError, distribution

    try:
        origin = json.loads(distribution("aodix").read_text("direct_url.json") or "{}")
    except (PackageNotFoundError, ValueError):
        origin = {}
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    if "url" not in origin:
        return f'{python} -m pip install ".[{extra}]", in a clone of aodix'
    url = f"{origin['vcs_info']['vcs']}+{origin['url']}" if "vcs_info" in origin else origin["url"]
    requirement = f'"aodix[{extra}] @ {url}"'
    # These two keep no pip in their environments.
    parts = sys.prefix.replace("\\", "/").split("/")
    if "pipx" in parts or "uv" in parts:
        return f"{'pipx' if 'pipx' in parts else 'uv tool'} install --force {requirement}"
    return f"{python} -m pip install {requirement}"
