"""Semiring provenance of regular path queries, beside Neo4j. Only the names here are public.

They load on first use, so that a command that needs none of them starts at once.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from semipath.api import connect as connect
    from semipath.api import datalog as datalog
    from semipath.api import probability as probability
    from semipath.api import provenance as provenance
    from semipath.api import watch as watch
    from semipath.errors import DatabaseUnavailable as DatabaseUnavailable
    from semipath.errors import FileError as FileError
    from semipath.errors import InvalidRequest as InvalidRequest
    from semipath.errors import LimitExceeded as LimitExceeded
    from semipath.errors import NotFound as NotFound
    from semipath.errors import OutOfTime as OutOfTime
    from semipath.errors import SemipathError as SemipathError
    from semipath.errors import SetupError as SetupError
    from semipath.formats.notices import FileWarning as FileWarning
    from semipath.formats.reader import read_graph as read_graph
    from semipath.graph.handle import Graph as Graph
    from semipath.output.answer import Answer as Answer
    from semipath.semirings.law_check import check_laws as check_laws
    from semipath.semirings.laws import Laws as Laws
    from semipath.semirings.registry import register_lattice as register_lattice
    from semipath.semirings.registry import register_semiring as register_semiring

_HOMES = {
    "Answer": "output.answer",
    "DatabaseUnavailable": "errors",
    "FileError": "errors",
    "FileWarning": "formats.notices",
    "Graph": "graph.handle",
    "InvalidRequest": "errors",
    "Laws": "semirings.laws",
    "LimitExceeded": "errors",
    "NotFound": "errors",
    "OutOfTime": "errors",
    "SemipathError": "errors",
    "SetupError": "errors",
    "check_laws": "semirings.law_check",
    "connect": "api",
    "datalog": "api",
    "probability": "api",
    "provenance": "api",
    "read_graph": "formats.reader",
    "register_lattice": "semirings.registry",
    "register_semiring": "semirings.registry",
    "watch": "api",
}
__all__ = list(_HOMES)


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'semipath' has no attribute {name!r}")
        vars(self)[name] = getattr(import_module(f"semipath.{_HOMES[name]}"), name)
        return vars(self)[name]

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the subpackage `datalog` would put it in the place of the function.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *_HOMES})


sys.modules[__name__].__class__ = _Package
