"""What a caller may choose about the managed server, and whether its ports are free."""

import errno
import os
import re
import socket
from dataclasses import dataclass, field, replace
from typing import Self

from semipath.errors import SetupError
from semipath.store.managed.artifacts import RELEASES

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


DEFAULT_BOLT_PORT = 7687
DEFAULT_HTTP_PORT = 7474
DEFAULT_SERVICE_URL = "http://127.0.0.1:8000"


@dataclass(frozen=True)
class ServerOptions:
    """Left out, the ports, the service's address and the release are those that the home used last."""

    bolt_port: int | None = None
    http_port: int | None = None
    service_url: str | None = None
    api_key: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    release: str | None = None
    plugin: bool = True
    gds: bool = False
    heap: str | None = None
    page_cache: str | None = None
    styled_browser: bool = False

    def __post_init__(self) -> None:
        if self.release is not None and self.release not in RELEASES:
            raise SetupError(f"There is no release {self.release!r}. Choose {' or '.join(RELEASES)}.")
        for size in (self.heap, self.page_cache):
            if size is not None and not re.fullmatch(r"[1-9][0-9]*[kmgKMG]", size):
                raise SetupError(f"{size!r} is not an amount of memory. Write it as 512m or 4g.")

    def with_environment(self) -> Self:
        return replace(
            self,
            service_url=self.service_url or os.environ.get("SEMIPATH_URL") or None,
            api_key=self.api_key or os.environ.get("SEMIPATH_API_KEY") or None,
            password=self.password or os.environ.get("NEO4J_PASSWORD") or None,
        )
