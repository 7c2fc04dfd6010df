"""A question as Cypher, and a link that opens it in Neo4j Browser."""

import json
import re
from collections.abc import Mapping
from typing import Any, Protocol
from urllib.parse import quote, urlencode, urlsplit

from semipath.control import default_limits
from semipath.store.managed.artifacts import cypher_folder

_THE_PATH = "YIELD path RETURN path"
# Browser draws a relationship only if the result has its ends too.
_WITH_ITS_ENDS = "[startNode(entry.relationship), entry.relationship, endNode(entry.relationship)]"


class Addresses(Protocol):
    """Where a server is, and who signs in."""

    @property
    def uri(self) -> str: ...
    @property
    def browser_url(self) -> str: ...
    @property
    def username(self) -> str: ...


def browser_link(server: Addresses, query: str) -> str:
    """Opens Browser with all but the password filled in, and the query in its editor."""
    # Browser decodes the whole address before it splits it, so these two would end the query.
    query = query.replace("&", r"\u0026").replace("#", r"\u0023")
    address = urlsplit(server.uri)
    fields = {"dbms": f"{address.scheme}://{server.username}@{address.netloc}", "cmd": "edit", "arg": query}
    return f"{server.browser_url}?{urlencode(fields, quote_via=quote, safe=':/,@')}"


def paths_query(source: Any, target: Any, pattern: str, options: Mapping[str, Any], key: str = "id") -> str:
    """Cypher that draws the walks between two selectors. A plain value selects by the property `key`."""
    ends = [
        end if key == "id" or isinstance(end, Mapping) else {"where": {key: end}} for end in (source, target)
    ]
    arguments = ", ".join(_literal(argument) for argument in (*ends, pattern, options))
    return f"CALL semipath.paths({arguments}) {_THE_PATH}"


def drawing_query(request: Mapping[str, Any]) -> str:
    """Cypher that draws the walks behind the answer to a provenance request, or the rows of its `per`."""
    if "per" in request or request.get("why_not"):
        return question_query("provenance", request)
    options = {name: value for name, value in _options(request).items() if name != "critical"}
    if options.get("semiring") in ("counting", "real") and "paths" not in options:
        # The largest part of each sum. Browser draws a relationship again for each walk, so more would be a tangle.
        options |= {"paths": "all", "path_limit": 1}
    if "match" in request:
        query = f"CALL semipath.matchPaths({_literal(request['match'])}, {_literal(options)}) {_THE_PATH}"
    else:
        query = paths_query(
            request.get("source"), request.get("target"), request.get("pattern", ".*"), options
        )
    if not options.get("cut"):
        return query
    return f"{query.removesuffix(_THE_PATH)}YIELD path, details RETURN path, {_removals(options['cut'])}"


def _removals(cut: Any) -> str:
    if isinstance(cut, Mapping) and cut.get("of") == "nodes":
        return "[entry IN details.cut.nodes | entry.node] AS cut"
    return f"[entry IN details.cut.relationships | {_WITH_ITS_ENDS}] AS cut"


def has_total(request: Mapping[str, Any]) -> bool:
    """Whether the answer has a value of its own, beside those of its rows."""
    return "match" in request or "per" in request or {"source", "target"} <= request.keys()


def question_query(route: str, request: Mapping[str, Any]) -> str:
    """Cypher that asks a request of `provenance` or of `probability`. It gives the total even where there is no row."""
    options = {name: value for name, value in _options(request).items() if not name.startswith("path")}
    ends = [request.get("source"), request.get("target"), request.get("pattern", ".*")]
    if route == "probability":
        options |= {"match": request["match"]} if "match" in request else {}
        columns = "probability, method, interval, details"
        return f"{_call(route, *ends, options)}\nYIELD {columns}\nRETURN {columns}"
    yielded = returned = "source, target, value"
    if (per := request.get("per")) is not None:
        call = _call("per", per, {name: own for name, own in request.items() if name != "per"})
        yielded = returned = "node, relationship, value"
        if per == "relationship":
            returned = (
                "startNode(relationship) AS source, relationship, endNode(relationship) AS target, value"
            )
        elif isinstance(per, str):
            returned = "node, value"
    else:
        call = (
            _call("match", request["match"], options) if "match" in request else _call(route, *ends, options)
        )
    if has_total(request):
        call = f"OPTIONAL {call}"
        returned += (
            f",\n  CASE WHEN value IS NULL THEN {_value_of_no_path(request)} ELSE details.total END AS total"
        )
    returned += "".join(
        f", details.{name} AS {name}" for name in ("critical", "cut", "why_not") if options.get(name)
    )
    return f"{call}\nYIELD {yielded}, details\nRETURN {returned}"


def _call(procedure: str, *arguments: Any) -> str:
    listed = ",\n  ".join(map(_literal, arguments))
    return f"CALL semipath.{procedure}(\n  {listed}\n)"


def _value_of_no_path(request: Mapping[str, Any]) -> str:
    # Here, so that starting a server does not load the semirings.
    from semipath.semirings.registry import resolve

    if request.get("measure", "value") != "value":
        return "0"
    semiring = resolve(request.get("semiring", "tropical"), default_limits())
    zero = semiring.export(semiring.zero)
    return _literal(zero if isinstance(zero, int | float) or zero == [] else None)


def _options(request: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in request.items()
        if name not in ("source", "target", "pattern", "match") and (name != "paths" or value == "all")
    }


def commands_on_connecting() -> str:
    """Sets the style, and stops Browser from adding the stored relationships to a picture."""
    grass = (cypher_folder() / "browser" / "semipath.grass").read_text("utf-8")
    # As JSON, since a semicolon would end the command.
    style = {
        selector: dict(re.findall(r"([\w-]+): '?(.*?)'?;", body))
        for selector, body in re.findall(r"^(\S+) \{$(.*?)^\}", grass, re.MULTILINE | re.DOTALL)
    }
    return f"config autoComplete: false; style {json.dumps(style)}"


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_name(name)}: {_literal(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    if isinstance(value, str):
        return "'" + json.dumps(value, ensure_ascii=False)[1:-1].replace("'", r"\'") + "'"
    return json.dumps(value).replace("e+", "e")


def _name(name: str) -> str:
    if name.isascii() and name.isidentifier():
        return name
    return "`" + name.replace("\\", r"\u005C").replace("`", "``") + "`"
