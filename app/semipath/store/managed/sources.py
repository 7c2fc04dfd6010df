"""Finds the cypher/ folder: inside the package in a wheel, beside app/ in a checkout."""

from pathlib import Path

from semipath.errors import SetupError


def cypher_folder() -> Path:
    here = Path(__file__).resolve().parent
    for folder in (here / "cypher", here.parents[3] / "cypher"):
        if (folder / "src" / "main").is_dir():
            return folder
    raise SetupError("This copy of Semipath lacks the plugin's sources. Install it again.")
