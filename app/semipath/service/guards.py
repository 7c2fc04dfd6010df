"""Who may ask: whoever has the key, or with no key set, anyone but a web page of another origin."""

import hashlib
import hmac
import ipaddress
from collections.abc import Mapping
from functools import lru_cache
from urllib.parse import parse_qsl, urlsplit

from starlette.types import Scope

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
        self._is_own_host = lru_cache(maxsize=64)(self._is_own)

    def admit(self, scope: Scope, headers: Headers) -> bool:
        """Raises unless the request may go on. Returns whether the asker may know of the graph."""
        path, key = scope["path"], self._settings.api_key
        is_open = path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)
        if key is None:
            self._check_host(headers)
            is_trusted = _is_own_origin(headers)
            if not (is_trusted or is_open):
                raise ForeignOrigin(
                    "A web page of another origin may not use this service. "
                    "Open the service's own page, or call it from a program."
                )
            return is_trusted
        if _matches(_bearer_token(headers), key):
            return True
        if path == "/provenance" and scope["method"] == "GET" and (offered := _key_in_query(scope)):
            self._check_query_key(offered)
        elif not is_open:
            raise Unauthorized(
                f"The key is {'wrong' if b'authorization' in headers else 'missing'}. "
                "Send the service's SEMIPATH_API_KEY in the header `Authorization: Bearer KEY`."
            )
        return False

    def _check_query_key(self, offered: bytes) -> None:
        """LOAD CSV can send no header. URLs end up in logs, so they carry a lesser key."""
        key = self._settings.query_key
        if key is None or not _matches(offered, key):
            raise Unauthorized(
                "The parameter `key` is wrong. It takes the service's SEMIPATH_QUERY_KEY, where one is set; "
                "SEMIPATH_API_KEY goes in the header `Authorization: Bearer KEY`."
            )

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


def _bearer_token(headers: Headers) -> bytes:
    scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
    return token.strip() if scheme.lower() == b"bearer" else b""


def _key_in_query(scope: Scope) -> bytes:
    query: str = scope["query_string"].decode(errors="replace")
    return dict(parse_qsl(query)).get("key", "").encode()


def _matches(offered: bytes, key: str) -> bool:
    # Digests have one length, so the time taken tells nothing of the key's.
    return hmac.compare_digest(hashlib.sha256(offered).digest(), hashlib.sha256(key.encode()).digest())


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
