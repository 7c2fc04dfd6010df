"""Puts the driver's failures in our own words, and tells which of them may pass."""

import ssl
from collections.abc import Iterator

from neo4j.exceptions import ConnectionAcquisitionTimeoutError, DriverError, Neo4jError

from semipath.errors import DatabaseUnavailable, InvalidRequest, OutOfTime, SemipathError
from semipath.store.settings import Settings

DRIVER_ERRORS = (Neo4jError, DriverError, UnicodeEncodeError)


class DriverFailure(DatabaseUnavailable):
    """A failure of the driver's. If it `is_retryable`, nothing was committed, and another attempt may succeed."""

    def __init__(self, message: str, status: str = "", is_retryable: bool = False) -> None:
        super().__init__(message)
        self.status = status
        self.is_retryable = is_retryable


class ConnectionLost(DriverFailure):
    """No server could be reached, or the connection broke."""


class Refusal(DriverFailure):
    """Neo4j answered with an error, whose code is `status`."""

    @property
    def refuses_account(self) -> bool:
        return ".Security." in self.status and not self.lacks_rights

    @property
    def lacks_rights(self) -> bool:
        return any(word in self.status for word in ("Forbidden", "ReadOnly", "AccessMode"))

    @property
    def is_busy(self) -> bool:
        return self.status.endswith(("MaximumTransactionLimitReached", "NoThreadsAvailable"))

    @property
    def lacks_memory(self) -> bool:
        return self.status.endswith(("OutOfMemoryError", "TransactionMemoryLimit"))

    @property
    def is_strain(self) -> bool:
        return self.is_busy or self.lacks_memory


def unreachable(settings: Settings, cause: str, is_retryable: bool = False) -> ConnectionLost:
    message = f"Neo4j at {settings.uri} {cause}. Start it, or check NEO4J_URI, and ask again."
    return ConnectionLost(message, is_retryable=is_retryable)


def explain(error: Neo4jError | DriverError | UnicodeEncodeError, settings: Settings) -> SemipathError:
    if isinstance(error, UnicodeEncodeError):
        return InvalidRequest(
            f"Neo4j cannot hold the text {error.object!a:.100}, which has half a surrogate pair. Take that out."
        )
    if isinstance(error, Neo4jError):
        return _explain_answer(error, settings)
    return _explain_connection(error, settings)


def _explain_answer(error: Neo4jError, settings: Settings) -> SemipathError:
    status, where = error.code or "", f"Neo4j at {settings.uri}"
    if "TransactionTimedOut" in status:
        return OutOfTime("Neo4j stopped the work at its time-out. Raise `timeout`, or ask for less.")
    plain = Refusal(f"{where} refused the work: {error.message} ({status})", status, error.is_retryable())
    if plain.refuses_account:
        reason = status.rpartition(".")[2]
        message = f"{where} refuses the account ({reason}). Check NEO4J_USERNAME and NEO4J_PASSWORD."
    elif status.endswith("DatabaseNotFound"):
        message = (
            f"{where} has no database {settings.database or 'for this account'!r}. Check NEO4J_DATABASE."
        )
    elif "operations are not supported on composite databases" in (error.message or ""):
        message = (
            f"The database {settings.database or 'of this account'!r} of {where} is a composite database, which "
            "Semipath cannot read. Set NEO4J_DATABASE to the one among its parts that holds the graph."
        )
    elif plain.is_strain:
        message = f"{plain}. Ask again when it has less to do, or raise that limit on the server."
    else:
        return plain
    return Refusal(message, status, plain.is_retryable)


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
    is_retryable = error.is_retryable() or isinstance(error, ConnectionAcquisitionTimeoutError)
    if any("encrypted connection" in line for line in words):
        return ConnectionLost(
            f"{where} takes the connection, but TLS fails ({reason}). "
            f"If the server has no TLS, write {scheme}:// in NEO4J_URI.",
            is_retryable=is_retryable,
        )
    if not security and any("handshake response" in line for line in words):
        return ConnectionLost(
            f"{where} takes the connection, but closes it at once ({reason}). If the server requires TLS, "
            f"write {scheme}+s:// in NEO4J_URI. If it is stopped behind a proxy, start it.",
            is_retryable=is_retryable,
        )
    return unreachable(settings, f"cannot be reached ({reason})", is_retryable)


def _causes(error: BaseException) -> Iterator[BaseException]:
    """From the outermost to the innermost."""
    yield error
    members = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
    for inner in members or filter(None, [error.__cause__]):
        yield from _causes(inner)


def _line(cause: object) -> str:
    return str(cause).partition("\n")[0].rstrip(":.")
