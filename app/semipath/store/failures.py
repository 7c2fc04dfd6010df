"""Puts the driver's failures in our own words, and waits out those that pass."""

import random
import ssl
import time
from collections.abc import Callable, Iterator
from math import inf
from typing import TypeVar

from neo4j.exceptions import DriverError, Neo4jError

from semipath.control import Control
from semipath.errors import DatabaseUnavailable, OutOfTime, SemipathError
from semipath.store.settings import Settings

T = TypeVar("T")

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.002, 0.1


class Refusal(DatabaseUnavailable):
    """Neo4j answered with an error, whose code is `status`."""

    def __init__(self, message: str, status: str = "") -> None:
        super().__init__(message)
        self.status = status

    @property
    def lacks_rights(self) -> bool:
        return any(word in self.status for word in ("Forbidden", "ReadOnly", "AccessMode", "NotALeader"))

    @property
    def is_busy(self) -> bool:
        return self.status.endswith(("MaximumTransactionLimitReached", "NoThreadsAvailable"))

    @property
    def lacks_memory(self) -> bool:
        return self.status.endswith(("OutOfMemoryError", "TransactionMemoryLimit"))

    @property
    def is_strain(self) -> bool:
        return self.is_busy or self.lacks_memory


def patiently(
    work: Callable[[], T], may_pass: Callable[[Refusal], bool], control: Control, seconds: float
) -> T:
    """Repeat `work` for up to `seconds`. It ends short of the deadline, as the refusal says more than that."""
    remaining = control.remaining()
    end = time.monotonic() + min(seconds, inf if remaining is None else 0.9 * remaining)
    pause = _FIRST_PAUSE_SECONDS
    while True:
        try:
            return work()
        except Refusal as refusal:
            if not may_pass(refusal) or time.monotonic() + pause > end:
                raise
        time.sleep(random.uniform(0, pause))
        control.check()
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def unreachable(settings: Settings, cause: str) -> DatabaseUnavailable:
    return DatabaseUnavailable(
        f"Neo4j at {settings.uri} {cause}. Start it, or check NEO4J_URI, and ask again."
    )


def explain(error: Neo4jError | DriverError, settings: Settings) -> SemipathError:
    if isinstance(error, Neo4jError):
        return _explain_answer(error, settings)
    return _explain_connection(error, settings)


def _explain_answer(error: Neo4jError, settings: Settings) -> SemipathError:
    status, where = error.code or "", f"Neo4j at {settings.uri}"
    if "TransactionTimedOut" in status:
        return OutOfTime("Neo4j stopped the work at its time-out. Raise `timeout`, or ask for less.")
    plain = Refusal(f"{where} refused the work: {error.message} ({status})", status)
    if ".Security." in status and "Forbidden" not in status:
        reason = status.rpartition(".")[2]
        message = f"{where} refuses the account ({reason}). Check NEO4J_USERNAME and NEO4J_PASSWORD."
    elif status.endswith("DatabaseNotFound"):
        message = (
            f"{where} has no database {settings.database or 'for this account'!r}. Check NEO4J_DATABASE."
        )
    elif plain.is_strain:
        message = f"{plain}. Ask again when it has less to do, or raise that limit on the server."
    else:
        return plain
    return Refusal(message, status)


def _explain_connection(error: DriverError, settings: Settings) -> DatabaseUnavailable:
    """The driver's own words are often just that it could not connect, with the reason some causes down."""
    causes, where = list(_causes(error)), f"Neo4j at {settings.uri}"
    scheme, _, security = settings.uri.partition(":")[0].partition("+")
    for cause in causes:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return DatabaseUnavailable(
                f"{where} has a certificate that is not trusted ({_line(cause.verify_message)}). Use a host "
                "name that it lists, and set SSL_CERT_FILE to the file of its authority. Or write "
                f"{scheme}+ssc:// in NEO4J_URI, which accepts any certificate."
            )
    words = [_line(cause) for cause in causes]
    reason = next((line for line in reversed(words) if line), type(error).__name__)
    if any("encrypted connection" in line for line in words):
        return DatabaseUnavailable(
            f"{where} takes the connection, but TLS fails ({reason}). "
            f"If the server has no TLS, write {scheme}:// in NEO4J_URI."
        )
    if not security and any("handshake response" in line for line in words):
        return DatabaseUnavailable(
            f"{where} takes the connection, but closes it at once ({reason}). If the server requires TLS, "
            f"write {scheme}+s:// in NEO4J_URI. If it is stopped behind a proxy, start it."
        )
    return unreachable(settings, f"cannot be reached ({reason})")


def _causes(error: BaseException) -> Iterator[BaseException]:
    """From the outermost to the innermost."""
    yield error
    members = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
    for inner in members or filter(None, [error.__cause__]):
        yield from _causes(inner)


def _line(cause: object) -> str:
    return str(cause).partition("\n")[0].rstrip(":.")
