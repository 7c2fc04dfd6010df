"""Where a person's own web browser finds Neo4j Browser and the database."""

from typing import NamedTuple
from urllib.parse import urlsplit

from semipath.control import Control
from semipath.graph.source import Connection, Source

_DEFAULT_HTTP_PORT = 7474


class BrowserAddresses(NamedTuple):
    uri: str
    browser_url: str
    username: str


class BrowserFinder:
    """Asks the server once. `browser_url` overrules what it says."""

    def __init__(self, browser_url: str | None) -> None:
        self._browser_url = browser_url
        self._found: BrowserAddresses | None = None

    def addresses(self, source: Source, connection: Connection, control: Control) -> BrowserAddresses:
        if self._found is None:
            advertised = source.advertised_addresses(control)
            uri, url = public_addresses(connection.uri, advertised.get("bolt"), advertised.get("http"))
            self._found = BrowserAddresses(uri, self._browser_url or url, connection.account or "neo4j")
        return self._found


def public_addresses(uri: str, bolt: str | None, http: str | None) -> tuple[str, str]:
    """The service's own host for Neo4j serves others too, unless it is a bare name, as inside Docker."""
    address = urlsplit(uri)
    host = address.hostname or ""
    if bolt and http and host != "localhost" and not {".", ":"} & set(host):
        return f"{address.scheme}://{bolt}", f"http://{http}/browser/"
    port = http.rpartition(":")[2] if http else _DEFAULT_HTTP_PORT
    return uri, f"http://{f'[{host}]' if ':' in host else host}:{port}/browser/"
