"""The user's cache folder, for what is only there to save time."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """`AODIX_CACHE` names another."""
    import platformdirs

    return Path(os.environ.get("AODIX_CACHE") or platformdirs.user_cache_path("aodix", appauthor=False))
