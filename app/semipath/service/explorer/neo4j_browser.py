"""Where a person's own web browser finds Neo4j Browser and the database."""

from typing import NamedTuple
from urllib.parse import urlsplit

from semipath.control import Control
from semipath.store.connection import Neo4jGraph
from semipath.store.database import Reader, Refusal

_HTTP = "server.http.advertised_address"
_BOLT = "server.bolt.advertised_address"
_SETTINGS = "SHOW SETTINGS $names YIELD name, value RETURN name, value"
_DEFAULT_HTTP_PORT = 7474


class Addresses(NamedTuple):
    uri: str
    browser_url: str
    username: str


class BrowserFinder:
    """Asks the server once. `browser_url` overrules what it says."""

    def __init__(self, browser_url: str | None) -> None:
        self._browser_url = browser_url
        self._found: Addresses | None = None

    def addresses(self, graph: Neo4jGraph, control: Control) -> Addresses:
        if self._found is None:
            self._found = self._find(graph, control)
        return self._found

    def _find(self, graph: Neo4jGraph, control: Control) -> Addresses:
        settings = graph._database.settings
        try:
            rows = Reader(graph._database, control).rows(_SETTINGS, names=[_HTTP, _BOLT])
        except Refusal:
            rows = []
        advertised = {row["name"]: row["value"] for row in rows}
        uri, browser_url = public_addresses(settings.uri, advertised.get(_BOLT), advertised.get(_HTTP))
        username = settings.auth[0] if isinstance(settings.auth, tuple) else "neo4j"
        return Addresses(uri, self._browser_url or browser_url, username)


def public_addresses(uri: str, bolt: str | None, http: str | None) -> tuple[str, str]:
    """The service's own host for Neo4j serves others too, unless it is a bare name, as inside Docker."""
    address = urlsplit(uri)
    host = address.hostname or ""
    if bolt and http and host != "localhost" and not {".", ":"} & set(host):
        return f"{address.scheme}://{bolt}", f"http://{http}/browser/"
    port = http.rpartition(":")[2] if http else _DEFAULT_HTTP_PORT
    return uri, f"http://{f'[{host}]' if ':' in host else host}:{port}/browser/"
