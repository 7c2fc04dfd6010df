"""Ports on the loopback address."""

import errno
import socket

from semipath.errors import SetupError

LOOPBACK = "127.0.0.1"
# A listener on this machine accepts at once, but Windows takes two seconds to say that there is none.
_CALL_SECONDS = 0.2


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def require_free(port: int, what: str, flag: str) -> None:
    """Refuse a port that `what` could not listen on; `flag` is the option that picks another."""
    if not 0 < port < 1 << 16:
        raise SetupError(f"{port} is not a port. Give {flag} a number from 1 to 65535.")
    try:
        _try_port(port)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            cause = "another program listens there. Stop that program, or pick"
        else:
            cause = f"{str(error.strerror).partition(' (')[0].lower()}. Pick"
        raise SetupError(f"{what} cannot use port {port}: {cause} another port with {flag}.") from None


def _try_port(port: int) -> None:
    socket.create_server((LOOPBACK, port)).close()
    # Windows and macOS allow that beside a program that listens on all addresses, whose callers we would then take.
    with socket.socket() as caller:
        caller.settimeout(_CALL_SECONDS)
        if caller.connect_ex((LOOPBACK, port)) == 0:
            raise OSError(errno.EADDRINUSE, "In use")
