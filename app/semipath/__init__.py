"""Semiring provenance of regular path queries, beside Neo4j. Only the names here are public."""

from semipath.api import provenance
from semipath.engine.answer import Answer
from semipath.engine.source import Graph
from semipath.errors import (
    DatabaseUnavailable,
    FileError,
    InvalidRequest,
    LimitExceeded,
    NotFound,
    OutOfTime,
    SemipathError,
    SetupError,
)
from semipath.formats.notices import FileWarning
from semipath.formats.reader import read_graph
from semipath.semirings.law_check import check_laws
from semipath.semirings.laws import Laws
from semipath.semirings.registry import register_lattice, register_semiring
from semipath.store.connection import connect

__all__ = [
    "Answer",
    "DatabaseUnavailable",
    "FileError",
    "FileWarning",
    "Graph",
    "InvalidRequest",
    "Laws",
    "LimitExceeded",
    "NotFound",
    "OutOfTime",
    "SemipathError",
    "SetupError",
    "check_laws",
    "connect",
    "provenance",
    "read_graph",
    "register_lattice",
    "register_semiring",
]
