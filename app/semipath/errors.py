"""The one exception tree. Each message names the cause and the way out; each `code` is stable."""

from collections.abc import Iterable
from difflib import get_close_matches


class SemipathError(Exception):
    """Anything that Semipath refuses or cannot do."""

    code = "error"


class InvalidRequest(SemipathError, ValueError):
    """The question is malformed or contradicts itself."""

    code = "invalid_request"


class PatternError(InvalidRequest):
    """A pattern does not parse; `column` counts from 1."""

    code = "invalid_pattern"

    def __init__(self, message: str, column: int = 1) -> None:
        super().__init__(message)
        self.column = column


class ProgramError(InvalidRequest):
    """A Datalog program cannot run; `line` and `column` count from 1."""

    code = "invalid_program"

    def __init__(self, message: str, line: int = 1, column: int = 1) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class InvalidValue(InvalidRequest):
    """A relationship that the question can use holds a value outside the semiring, or none."""

    code = "invalid_value"


class UnsoundAlgorithm(InvalidRequest):
    """The semiring lacks a law that the algorithm needs."""

    code = "unsound_algorithm"


class InfiniteResult(InvalidRequest):
    """The answer has infinitely many terms, and the semiring no value for that."""

    code = "infinite_result"


class NotFound(SemipathError, LookupError):
    """What the request names does not exist."""

    code = "not_found"


class NodeNotFound(NotFound):
    """A selector matches no node."""

    code = "node_not_found"


class LimitExceeded(SemipathError):
    """The work would pass a stated limit."""

    code = "limit_exceeded"


class OutOfTime(SemipathError, TimeoutError):
    """The time-out passed, or the asker went away."""

    code = "timeout"


class DatabaseUnavailable(SemipathError, ConnectionError):
    """Neo4j cannot be reached, or refuses the account or the database's name."""

    code = "neo4j_unavailable"


class FileError(SemipathError, ValueError):
    """A file cannot be read as a graph."""

    code = "invalid_file"


class SetupError(SemipathError):
    """A setting, a missing extra, a download or a port stands in the way."""

    code = "setup"


class Advice(str):
    """A warning about a value that is right, though perhaps not what was meant. `strict` lets it pass."""

    __slots__ = ()


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name most like `name`, for "did you mean"."""
    by_folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    matches = get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=0)
    return by_folded[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    guess = nearest(name, known)
    return "" if guess is None else f"; the nearest is {guess!r}"
