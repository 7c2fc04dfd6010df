"""What a caller may choose about the managed server."""

import os
import re
from dataclasses import dataclass, field, replace
from typing import Self

from semipath.errors import SetupError
from semipath.store.managed.artifacts import RELEASES

DEFAULT_BOLT_PORT = 7687
DEFAULT_HTTP_PORT = 7474
DEFAULT_SERVICE_URL = "http://127.0.0.1:8000"


@dataclass(frozen=True)
class ServerOptions:
    """Left out, the ports and the release are those that the home used last."""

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
