"""How the service listens and whom it serves: arguments first, then the environment."""

import ipaddress
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from semipath.errors import SetupError
from semipath.folders import jobs_home
from semipath.limits import Limits, watch_interval

WARMTHS = ("none", "common", "all")

_SWITCH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)


@dataclass(frozen=True, kw_only=True)
class ServiceSettings:
    """Each but `limits` is set by the variable SEMIPATH_ and its name in capitals."""

    host: str = "127.0.0.1"
    port: int = 8000
    api_key: str | None = field(default=None, repr=False)
    query_key: str | None = field(default=None, repr=False)
    allow_no_key: bool = False
    allowed_hosts: tuple[str, ...] = ()
    default_timeout: float = 30
    shutdown_seconds: float = 40
    warm: str = "common"
    jobs_dir: Path = field(default_factory=jobs_home)
    watch_interval: float = 1
    scheduler: str | None = None
    browser_url: str | None = None
    limits: Limits = field(default_factory=Limits)

    @classmethod
    def resolve(cls, environment: Mapping[str, str] = os.environ, /, **given: Any) -> Self:
        """What is left out, or None, comes from the environment."""
        found: dict[str, Any] = {
            "limits": Limits.from_environment(environment),
            "watch_interval": watch_interval(environment),
        }
        for name, (parse, expected) in _READERS.items():
            text = environment.get(f"SEMIPATH_{name.upper()}", "").strip()
            if text and given.get(name) is None:
                try:
                    found[name] = parse(text)
                except (KeyError, ValueError):
                    raise SetupError(f"SEMIPATH_{name.upper()} is {text!r}; set it to {expected}.") from None
        return cls(**found | {name: value for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        if not 0 <= self.port < 1 << 16:
            raise SetupError(f"{self.port} is not a port. Give --port a number from 1 to 65535.")
        if self.warm not in WARMTHS:
            raise SetupError(f"SEMIPATH_WARM is {self.warm!r}; set it to one of {', '.join(WARMTHS)}.")
        key = self.api_key
        if key is not None and not (key and key == key.strip() and key.isascii() and key.isprintable()):
            raise SetupError("SEMIPATH_API_KEY does not fit in an HTTP header. Set it to one line of ASCII.")
        if self.query_key is not None and key in (None, self.query_key):
            raise SetupError(
                "SEMIPATH_QUERY_KEY travels in URLs, and opens one route of a service that has a key. "
                "Set SEMIPATH_API_KEY too, to another text."
            )
        if key is None and not (self.allow_no_key or is_loopback(self.host)):
            raise SetupError(
                f"On {self.host or 'every address'}, other machines could read the graph through the service. "
                "Set SEMIPATH_API_KEY, or pass --allow-no-key if something else keeps them out."
            )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError
    return float(text)


def _names(text: str) -> tuple[str, ...]:
    names = tuple(text.lower().replace(",", " ").split())
    if any(":" in name or "/" in name for name in names):
        raise ValueError
    return names


_READERS: dict[str, tuple[Any, str]] = {
    "port": (int, "a number from 1 to 65535"),
    "allow_no_key": (lambda text: _SWITCH[text.lower()], "true or false"),
    "allowed_hosts": (_names, "host names with commas between them, and no scheme or port"),
    "jobs_dir": (Path, "a folder"),
    **dict.fromkeys(("default_timeout", "shutdown_seconds"), (_seconds, "a number of seconds above 0")),
    **dict.fromkeys(("host", "api_key", "query_key", "warm", "scheduler", "browser_url"), (str, "text")),
}
