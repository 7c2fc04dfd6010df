"""What follows from one immutable object alone, and so lives as long as it does."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class Kept:
    """One value for each function that builds one. A copy for another process starts empty."""

    def __init__(self) -> None:
        self._values: dict[Callable[..., Any], Any] = {}
        self._building = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Kept, ()

    def get(self, build: Callable[..., T], *arguments: object) -> T:
        """`arguments` must be the same at every call."""
        if build not in self._values:
            with self._building:
                if build not in self._values:
                    self._values[build] = build(*arguments)
        value: T = self._values[build]
        return value

    def has(self, build: Callable[..., Any]) -> bool:
        return build in self._values
