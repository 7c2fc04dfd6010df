"""What a reader has to tell the user that is no error."""

import warnings
from importlib import import_module
from typing import Any

from semipath.errors import SetupError


class FileWarning(UserWarning):
    """A file was read, but on an assumption that its owner should check."""


def notify(message: str) -> None:
    warnings.warn(message, FileWarning, stacklevel=2)


def notify_undirected(name: str) -> None:
    notify(
        f"{name} is undirected, and each of its edges became one relationship. "
        "Ask with `undirected` (--undirected) to walk them both ways."
    )


def quoted(text: object) -> str:
    """A value for a message: escaped, and short."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise SetupError(f"{purpose} needs the extra {extra}: pip install 'semipath[{extra}]'.") from None
