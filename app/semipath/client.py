"""A graph that a running service holds, and its answers. Nothing here loads the engine or the compiler."""

import json
import os
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields as fields_of
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn
from urllib.parse import urlsplit

import numpy as np
import pyarrow as pa

from semipath import errors
from semipath.analyses.probability.answer import ProbabilityAnswer
from semipath.graph.handle import Graph
from semipath.language.expressions.parameters import parameter_json, settled
from semipath.output.answer import Answer
from semipath.semirings.values import tidy_all, to_json
from semipath.transfer import MEDIA_TYPE, unpacked

if TYPE_CHECKING:
    from requests import Response

_CONNECTING_SECONDS = 10
# The service's own default. Without a `timeout`, a busy service is asked again for so long.
_DEFAULT_SECONDS = 30
_GRACE_SECONDS = 15
_POLLING_SECONDS = 20
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.05, 2.0
_MOST_CONNECTIONS_KEPT = 32
_JSON = "application/json"
_ERRORS = {
    kind.code: kind
    for kind in vars(errors).values()
    if isinstance(kind, type) and issubclass(kind, errors.SemipathError)
}
# For the refusals that only a service has. They keep their own `code`.
_BY_STATUS = {
    401: errors.SetupError,
    403: errors.SetupError,
    404: errors.NotFound,
    410: errors.NotFound,
    429: errors.LimitExceeded,
    503: errors.DatabaseUnavailable,
}


def is_service_address(uri: object) -> bool:
    return isinstance(uri, str) and uri.strip().lower().startswith(("http://", "https://"))


class ServiceGraph(Graph):
    """Keeps its connections open. Each call is one request, which is repeated while the service is too busy."""

    def __init__(self, url: str, api_key: str | None = None) -> None:
        import requests

        self.url, self.headers = _checked_address(url), _key_header(api_key)
        # An adapter follows no redirect, which could take the key to another host. The proxy and the certificates
        # are looked up once, since doing so for each request costs as much as an answer.
        self._connections = requests.adapters.HTTPAdapter(pool_maxsize=_MOST_CONNECTIONS_KEPT)
        self._settings: Any = requests.Session().merge_environment_settings(self.url, {}, None, None, None)

    @property
    def _source(self) -> NoReturn:  # type: ignore[override]
        raise errors.InvalidRequest(
            f"This needs the graph itself, which the service at {self.url} holds. Connect to its Neo4j by a "
            "bolt:// or neo4j:// address, or for a batch send the request to the service's POST /jobs."
        )

    def describe(self) -> dict[str, Any]:
        return self.call("GET", "/graph")

    def close(self) -> None:
        self._connections.close()

    def __repr__(self) -> str:
        return f"<semipath graph: the service at {self.url}>"

    def provenance(self, fields: Mapping[str, Any]) -> Answer:
        return ServiceAnswer(*self._ask("/provenance", fields))

    def probability(self, fields: Mapping[str, Any]) -> ProbabilityAnswer:
        # A newer service may send fields that this release does not know.
        body, known = self._ask("/probability", fields)[0], fields_of(ProbabilityAnswer)
        return ProbabilityAnswer(**{part.name: body[part.name] for part in known if part.name in body})

    def datalog(self, fields: Mapping[str, Any], texts: str | None = None) -> "ServiceDatalogAnswer":
        """`texts` asks also for the outputs as "files", or "printed" in the report."""
        path = "/datalog" if texts is None else f"/datalog?texts={texts}"
        return ServiceDatalogAnswer(*self._ask(path, fields), fields["program"])

    def watch(self, fields: Mapping[str, Any]) -> Generator[dict[str, Any], None, None]:
        changes = self._changes(self.call("POST", "/watches", fields))
        # Once it has begun, closing it ends the service's watch too.
        next(changes)
        return changes

    def _changes(self, begun: dict[str, Any]) -> Generator[dict[str, Any], None, None]:
        path, version, state = f"/watches/{begun['id']}", begun["version"], None
        rows: dict[str, Any] = {"added": [], "changed": [], "removed": []}
        warnings = {"warnings": begun["warnings"]} if begun.get("warnings") else {}
        try:
            yield {}
            yield {"version": version} | rows | {"added": begun["results"]} | warnings
            while True:
                try:
                    change = self.call("GET", f"{path}/changes?after={version}&wait={_POLLING_SECONDS}")
                except errors.DatabaseUnavailable as error:
                    # A watch outlasts its service's restart, and then tells what was missed.
                    problem = {"code": error.code, "detail": str(error)}
                    change = {"version": version, **rows, "state": "behind", "error": problem}
                    time.sleep(1)
                if (change["version"], change.get("state")) != (version, state):
                    version, state = change["version"], change.get("state")
                    yield change
        finally:
            with suppress(errors.SemipathError):
                self.call("DELETE", path)

    def node_values(self, name: str, element_ids: list[str]) -> dict[str, Any]:
        """The property `name` of these nodes. Nothing, if one of them has been deleted since."""
        nodes = [{"element_id": element_id} for element_id in element_ids]
        with suppress(errors.NodeNotFound):
            asked = {"source": nodes, "pattern": ".{0}", "properties": [name], "memoize": False}
            rows = self.provenance(asked).results if nodes else ()
            return {row["source"]["element_id"]: row["source"]["properties"][name] for row in rows}
        return {}

    def _ask(self, path: str, fields: Mapping[str, Any]) -> tuple[dict[str, Any], list[pa.Table]]:
        return unpacked(self._send("POST", path, fields, MEDIA_TYPE))

    def call(self, method: str, path: str, fields: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """A route that answers in plain JSON."""
        return dict(json.loads(self._send(method, path, fields, _JSON) or "{}"))

    def _send(self, method: str, path: str, fields: Mapping[str, Any] | None, accept: str) -> bytes:
        """Raises the error that the service reports, as the same call on a graph in memory would."""
        timeout = None if fields is None else fields.get("timeout")
        # A `timeout` that is no such number is the service's to refuse.
        seconds = timeout if isinstance(timeout, int | float) and 0 < timeout < 1e9 else None
        deadline, pause = time.monotonic() + (seconds or _DEFAULT_SECONDS), _FIRST_PAUSE_SECONDS
        while True:
            response, body = self._send_once(method, path, fields, accept, seconds)
            status = response.status_code
            if status == 204 or (status < 300 and response.headers.get("Content-Type") == accept):
                return body
            error = self._error_of(response, body)
            is_passing = status in (429, 503) and error.code != errors.SetupError.code
            if not is_passing or time.monotonic() + 2 * pause > deadline:
                raise error
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            if fields is not None and seconds is not None:
                fields = {**fields, "timeout": max(deadline - time.monotonic(), _FIRST_PAUSE_SECONDS)}

    def _send_once(
        self, method: str, path: str, fields: Mapping[str, Any] | None, accept: str, seconds: float | None
    ) -> tuple["Response", bytes]:
        import requests

        request = requests.PreparedRequest()
        request.method, request.url = method, self.url + path
        request.prepare_headers({"Accept": accept, "Content-Type": _JSON, **self.headers})
        request.prepare_body(None if fields is None else _request_text(fields), None)
        waits: Any = _CONNECTING_SECONDS, seconds and seconds + _GRACE_SECONDS
        try:
            response = self._connections.send(request, timeout=waits, **self._settings)
            return response, b"".join(response.iter_content(1 << 20))
        except requests.ReadTimeout:
            raise errors.OutOfTime(f"No answer from {self.url} within {seconds:g} s. Ask again.") from None
        except OSError as error:
            raise errors.DatabaseUnavailable(
                f"The service at {self.url} cannot be reached ({_root_cause(error)}). "
                "Check the address, and that `semipath serve` runs there."
            ) from None

    def _error_of(self, response: "Response", body: bytes) -> errors.SemipathError:
        status = response.status_code
        try:
            problem = json.loads(body)
            code, detail = str(problem["code"]), str(problem["detail"])
        except (ValueError, KeyError, TypeError):
            place = f", and points to {response.headers['Location']}" if response.is_redirect else ""
            return _BY_STATUS.get(status, errors.SetupError)(
                f"What answers at {self.url} is no Semipath service, or one older than this client: it gave the "
                f"status {status}{place}. Check the address, or upgrade the service. Neo4j's own address "
                "begins with bolt:// or neo4j://."
            )
        if status == 401:
            detail = (
                f"The service at {self.url} wants another key. Pass its `api_key`, or set SEMIPATH_API_KEY."
            )
        error = (_ERRORS.get(code) or _BY_STATUS.get(status, errors.SemipathError))(detail)
        vars(error).update({name: problem[name] for name in ("code", "line", "column") if name in problem})
        return error


def _checked_address(url: str) -> str:
    url = url.strip().rstrip("/")
    try:
        parts = urlsplit(url)
        is_valid = bool(parts.hostname) and parts.port != 0 and not (parts.query or parts.fragment)
    except ValueError:
        is_valid = False
    if not is_valid or "@" in parts.netloc:
        # The address is not quoted, since it may hold a password.
        raise errors.SetupError(
            "A service's address is written http://host:8000, and its key goes in `api_key`."
        )
    return url


def _key_header(api_key: str | None) -> dict[str, str]:
    key = (os.environ.get("SEMIPATH_API_KEY", "") if api_key is None else api_key).strip()
    if not (key.isascii() and key.isprintable()):
        raise errors.SetupError("The service's key does not fit in an HTTP header. Give one line of ASCII.")
    return {"Authorization": f"Bearer {key}"} if key else {}


def _root_cause(error: BaseException) -> str:
    while inner := error.__cause__ or error.__context__:
        error = inner
    return str(getattr(error, "strerror", None) or error)


def _request_text(fields: Mapping[str, Any]) -> bytes:
    """Parameters keep their kinds, such as dates. Elsewhere a request writes an infinity as text."""
    written = {name: _plain(value) for name, value in fields.items() if name != "parameters"}
    if isinstance(given := fields.get("parameters"), Mapping):
        written["parameters"] = {name: parameter_json(settled(value)) for name, value in given.items()}
    elif given is not None:
        written["parameters"] = _plain(given)
    try:
        return json.dumps(written).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise errors.InvalidRequest(f"The request cannot be sent to a service as JSON: {error}.") from None


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return value if isfinite(value) else to_json(value)
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset | range | Iterator):
        return [_plain(item) for item in value]
    return parameter_json(settled(value))


def _values(column: pa.ChunkedArray) -> list[Any]:
    return tidy_all(column.to_numpy()) if pa.types.is_floating(column.type) else list(column.to_pylist())


class ServiceAnswer(Answer):
    """Its rows stay in the table that was sent until `results` is read."""

    def __init__(self, head: dict[str, Any], tables: list[pa.Table]) -> None:
        self._head, [self._table] = head, tables
        self._body: dict[str, Any] = head["answer"]
        vars(self).update({part.name: self._body.get(part.name) for part in fields_of(Answer)})

    @property
    def value(self) -> Any:
        return self._body.get("value")

    @property
    def truncated(self) -> bool:
        return bool(self._body["truncated"])

    @property
    def plan(self) -> dict[str, Any]:
        return dict(self._body["plan"])

    @property
    def as_of(self) -> str | None:
        return self._body.get("as_of")

    @property
    def read(self) -> dict[str, int] | None:
        return self._body.get("read")

    @cached_property
    def results(self) -> list[dict[str, Any]]:
        if self._body["results"] is not None:
            return list(self._body["results"])
        table, values = self._table, _values(self._table["value"])
        if "node" in table.column_names:
            return [
                {"node": node, "value": value}
                for node, value in zip(self._nodes("node"), values, strict=True)
            ]
        pairs = zip(self._nodes("source"), self._nodes("target"), values, strict=True)
        if "type" not in table.column_names:
            return [{"source": source, "target": target, "value": value} for source, target, value in pairs]
        named = zip(
            table["relationship_element_id"].to_pylist(), table["type"].to_pylist(), pairs, strict=True
        )
        return [
            {
                "relationship": {"element_id": own, "type": kind, "source": source, "target": target},
                "value": value,
            }
            for own, kind, (source, target, value) in named
        ]

    def _nodes(self, name: str) -> list[dict[str, Any]]:
        table = self._table
        keys = table[f"{name}_key" if f"{name}_key" in table.column_names else name].to_pylist()
        ids = table[f"{name}_element_id"].cast(pa.string()).to_pylist()
        return [{"id": key, "element_id": element_id} for key, element_id in zip(keys, ids, strict=True)]

    def to_arrow(self) -> pa.Table:
        return self._table.select(range(self._head["columns"]))

    def to_json(self) -> dict[str, Any]:
        return dict(to_json(self._body | {"results": self.results}))

    def evaluate(self, semiring: Any, values: Any = None) -> NoReturn:
        raise errors.InvalidRequest(
            "`evaluate` needs the answer's circuit, which stays in the service. Ask again in the other semiring."
        )

    def __repr__(self) -> str:
        return str(self._head["summary"])


class ServiceDatalogAnswer:
    """Has what a Datalog answer has. Its files are those that were asked for with the program."""

    def __init__(self, head: dict[str, Any], tables: list[pa.Table], program: str) -> None:
        self._head, self._body, self._program = head, head["answer"], program
        self._tables = dict(zip(self._body["columns"], tables, strict=True))
        self.derivations = self.as_of = self.read = None
        vars(self).update({name: part for name, part in self._body.items() if name != "relations"})
        for tree in self._body.get("derivations", ()):
            _restore_tuples(tree)

    @cached_property
    def relations(self) -> dict[str, list[dict[str, Any]]]:
        return {name: self._rows(name) for name in self._tables}

    def _rows(self, relation: str) -> list[dict[str, Any]]:
        *columns, values = self._tables[relation].columns
        exact = self._head["values"].get(relation) or _values(values)
        tuples = (
            zip(*(column.to_pylist() for column in columns), strict=True) if columns else [()] * len(exact)
        )
        return [{"tuple": each, "value": value} for each, value in zip(tuples, exact, strict=True)]

    def to_arrow(self, relation: str) -> pa.Table:
        if relation not in self._tables:
            hint = errors.suggestion(relation, self._tables)
            raise errors.NotFound(f"The program has no output {relation!r:.100}{hint}.")
        return self._tables[relation]

    def to_json(self) -> dict[str, Any]:
        return dict(to_json(self._body | {"relations": self.relations}))

    def write(self, folder: str | os.PathLike[str], values: bool = True) -> None:
        if "files" not in self._head:
            raise errors.InvalidRequest(
                "A service writes the outputs as it answers. Pass `output=` to `datalog`."
            )
        for name, text in self._head["files"].items():
            if name not in self._program and name.removesuffix(".csv") not in self._tables:
                raise errors.FileError(
                    f"The service sent the file {name!r:.100}, which the program does not name."
                )
            path = Path(folder) / name
            try:
                Path(folder).mkdir(parents=True, exist_ok=True)
                path.write_bytes(text.encode())
            except OSError as error:
                raise errors.FileError(
                    f"{path} cannot be written: {error.strerror}. Name another folder."
                ) from None

    def report(self, values: bool = True, tables: bool = False) -> Iterator[str]:
        return iter([self._head.get("report", "")])

    def __repr__(self) -> str:
        return str(self._head["summary"])


def _restore_tuples(tree: dict[str, Any] | None) -> None:
    if tree is not None:
        tree["tuple"] = tuple(tree["tuple"])
        for child in tree["children"]:
            _restore_tuples(child)
