"""Where Semipath keeps files of its own."""

import os
from pathlib import Path

import platformdirs


def cache_home() -> Path:
    """The folder for all that Semipath can fetch or compile again."""
    return Path(os.environ.get("SEMIPATH_CACHE_DIR") or platformdirs.user_cache_dir("semipath"))
