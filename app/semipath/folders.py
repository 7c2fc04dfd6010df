"""Where Semipath keeps files of its own."""

import os
from pathlib import Path

import platformdirs


def cache_home() -> Path:
    """The folder for all that Semipath can fetch or compile again."""
    return Path(os.environ.get("SEMIPATH_CACHE_DIR") or platformdirs.user_cache_dir("semipath"))


def jobs_home() -> Path:
    """The folder for jobs, for watches, and for the records of what `write` has written."""
    given = os.environ.get("SEMIPATH_JOBS_DIR", "").strip()
    return Path(given) if given else platformdirs.user_data_path("semipath") / "jobs"
