"""The page's question as a command, a Python program and a Cypher query. None holds a key or a password."""

import json
import shlex
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple
from urllib.parse import urlsplit

from semipath.control import Control
from semipath.graph.source import Connection, Graph, Source, source_of
from semipath.language.fields import Model
from semipath.store.managed.browser import browser_link, drawing_query, has_total, question_query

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


_KEY_VARIABLE = "SEMIPATH_API_KEY"


class SnippetRequest(Model):
    """`address` is the service's, as the browser reaches it. `has_walks` says that the answer had some to draw."""

    route: Literal["provenance", "probability"]
    request: dict[str, Any]
    address: str
    has_key: bool = False
    has_walks: bool = False

    @property
    def url(self) -> str:
        return f"{self.address.rstrip('/')}/{self.route}"

    @property
    def results(self) -> list[str]:
        """The answer's fields that the page shows."""
        if self.route == "probability":
            return ["probability"]
        # The page asks for the paths of one value, and shows every other answer as a table.
        main = ["value"] * has_total(self.request) + ["results"] * (self.request.get("paths") is not True)
        return [*main, *filter(self.request.get, ("critical", "cut"))]


def snippets(graph: Graph, finder: BrowserFinder, asked: SnippetRequest, control: Control) -> dict[str, Any]:
    """`browser` is None for a graph in a file."""
    cypher = question_query(asked.route, asked.request)
    source = source_of(graph)
    if (connection := source.connection) is None:
        return {"curl": _curl(asked), "python": _python_client(asked), "cypher": cypher, "browser": None}
    drawing = drawing_query(asked.request) if asked.has_walks else cypher
    link = browser_link(finder.addresses(source, connection, control), drawing)
    return {
        "curl": _curl(asked),
        "python": _python_library(connection, asked),
        "cypher": cypher,
        "browser": link,
    }


def _curl(asked: SnippetRequest) -> str:
    # Without globbing, so that the brackets of an IPv6 address stay as they are.
    lines = [f"curl --silent --show-error --globoff {shlex.quote(asked.url)}"]
    if asked.has_key:
        lines.append(f'--header "Authorization: Bearer ${_KEY_VARIABLE}"')
    fields = (f"{_json(name)}: {_json(value)}" for name, value in asked.request.items())
    body = "{\n    " + ",\n    ".join(fields) + "\n  }"
    return " \\\n  ".join(
        [*lines, "--header 'Content-Type: application/json'", f"--data {shlex.quote(body)}"]
    )


def _python_library(connection: Connection, asked: SnippetRequest) -> str:
    chosen = {"database": connection.database, "key": None if connection.key == "id" else connection.key}
    where = [_python(connection.uri), *(f"{name}={_python(text)}" for name, text in chosen.items() if text)]
    keywords = [
        f"    {name}={_python(value)},\n" for name, value in asked.request.items() if name.isidentifier()
    ]
    printing = "".join(f"print(answer.{name})\n" for name in asked.results)
    return (
        "import semipath\n\n"
        "# The account comes from NEO4J_USERNAME and NEO4J_PASSWORD.\n"
        f"graph = semipath.connect({', '.join(where)})\n"
        f"answer = semipath.{asked.route}(\n    graph,\n{''.join(keywords)})\n"
        f"{printing}graph.close()"
    )


def _python_client(asked: SnippetRequest) -> str:
    """A graph from a file lives in the service alone, so the program asks the service."""
    fields = [f"    {_python(name)}: {_python(value)},\n" for name, value in asked.request.items()]
    imports, headers, arguments = "import requests\n", "", "json=question"
    if asked.has_key:
        imports = f"import os\n{imports}"
        headers = f'headers = {{"Authorization": "Bearer " + os.environ["{_KEY_VARIABLE}"]}}\n'
        arguments += ", headers=headers"
    return (
        f"{imports}\nquestion = {{\n{''.join(fields)}}}\n{headers}"
        f"response = requests.post({_python(asked.url)}, {arguments})\n"
        "response.raise_for_status()\n"
    ) + "\n".join(f'print(response.json()["{name}"])' for name in asked.results)


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _python(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_python(name)}: {_python(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_python, value)) + "]"
    # Every escape that JSON writes means the same in Python.
    return _json(value) if isinstance(value, str) else repr(value)
