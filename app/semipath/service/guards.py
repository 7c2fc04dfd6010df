"""Who may ask: whoever has the key, or with no key set, anyone but a web page of another origin."""

import base64
import hashlib
import hmac
import ipaddress
from collections.abc import Mapping
from functools import lru_cache
from urllib.parse import urlsplit

from semipath.service.problems import ForeignHost, ForeignOrigin, Unauthorized
from semipath.service.settings import ServiceSettings, is_loopback

Headers = Mapping[bytes, bytes]

DOCS_FILES = "/docs/static"
_OPEN_PATHS = frozenset({"/", "/health", "/ready", "/docs", "/openapi.json", "/favicon.ico"})
_OPEN_FOLDERS = ("/explorer/static/", f"{DOCS_FILES}/")
# No one can register these, so no one can point them here from outside.
_LOCAL_SUFFIXES = (".localhost", ".internal")


class Guard:
    def __init__(self, settings: ServiceSettings) -> None:
        self._settings = settings
        self._key_digest = None if settings.api_key is None else _digest(settings.api_key.encode())
        self._is_own_host = lru_cache(maxsize=64)(self._is_own)

    def admit(self, path: str, headers: Headers) -> bool:
        """Raises unless the request may go on. Returns whether the asker may know of the graph."""
        is_open = path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)
        if self._key_digest is None:
            self._check_host(headers)
            is_trusted = _is_own_origin(headers)
            if not (is_trusted or is_open):
                raise ForeignOrigin(
                    "A web page of another origin may not use this service. "
                    "Open the service's own page, or call it from a program."
                )
            return is_trusted
        # Digests have one length, so the time taken tells nothing of the key's.
        is_trusted = hmac.compare_digest(_digest(_offered_key(headers)), self._key_digest)
        if not (is_trusted or is_open):
            raise Unauthorized(
                f"The key is {'wrong' if b'authorization' in headers else 'missing'}. "
                "Send the service's SEMIPATH_API_KEY in the header `Authorization: Bearer KEY`."
            )
        return is_trusted

    def _check_host(self, headers: Headers) -> None:
        """A page whose own name has been pointed at this machine passes for the same origin."""
        if b"host" in headers and not self._is_own_host(headers[b"host"]):
            raise ForeignHost(
                "With no key set, the service answers only under its own address. "
                "Use that, add this host name to SEMIPATH_ALLOWED_HOSTS, or set SEMIPATH_API_KEY."
            )

    def _is_own(self, host: bytes) -> bool:
        try:
            name = (urlsplit("//" + host.decode("ascii")).hostname or "").removesuffix(".")
        except ValueError:
            return False
        settings = self._settings
        if name in (settings.host.lower(), *settings.allowed_hosts):
            return True
        if is_loopback(name) or name.endswith(_LOCAL_SUFFIXES):
            return True
        return not is_loopback(settings.host) and ("." not in name or _is_address(name))


def _is_own_origin(headers: Headers) -> bool:
    """Browsers say where a request comes from, and pages cannot change these headers. Programs send neither."""
    if (site := headers.get(b"sec-fetch-site")) is not None:
        return site in (b"same-origin", b"none")
    origin = headers.get(b"origin")
    return origin is None or origin.partition(b"://")[2].lower() == headers.get(b"host", b"?").lower()


def _offered_key(headers: Headers) -> bytes:
    """A bearer token, or for clients that can send nothing else, the password of basic authentication."""
    scheme, _, credentials = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"basic":
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return b""
    return credentials.strip() if scheme.lower() == b"bearer" else b""


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
