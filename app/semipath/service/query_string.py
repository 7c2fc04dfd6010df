"""A provenance request from the query of a URL."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from semipath.errors import InvalidRequest, nearest
from semipath.language.fields import parse_request
from semipath.query.request import ProvenanceRequest
from semipath.service.bodies import decode_json

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# No encoder leaves a plus beside these unless it was meant as a plus.
_BARE_PLUS = {
    "pattern": re.compile(r"\+(?:$|[)|/+])|\+.*%20|%20.*\+"),
    "match": re.compile(r"(?:[->)]|%3[Ee])\+(?:$|[()+])|\+.*%20|%20.*\+"),
}


def _name(text: str, what: str) -> Any:
    return decode_json(text, what) if text.startswith(("{", "[", '"')) else text


def _value(text: str, what: str) -> Any:
    return (
        decode_json(text, what) if text in ("true", "false") or _NUMBER.fullmatch(text) else _name(text, what)
    )


def _text(text: str, what: str) -> str:
    return text


def _element(text: str, what: str) -> dict[str, str]:
    return {"element_id": text}


class Parameter(NamedTuple):
    """`field` is the request's, where that has another name. A parameter that `repeats` builds a list."""

    help: str
    read: Callable[[str, str], Any] = _value
    type: str = "string"
    field: str | None = None
    repeats: bool = False


PARAMETERS = {
    "source": Parameter("A key, or a selector in JSON. Every node, if left out.", _name, repeats=True),
    "target": Parameter("The same, for the other end.", _name, repeats=True),
    "source_element_id": Parameter("A source by its element id.", _element, field="source", repeats=True),
    "target_element_id": Parameter("A target by its element id.", _element, field="target", repeats=True),
    "pairs": Parameter("Instead of those: a list of [source, target], in JSON.", _name),
    "pattern": Parameter("In a URL, a plus is written %2B.", _text),
    "match": Parameter("A path pattern of Cypher, instead of those. A plus is written %2B.", _text),
    "parameters": Parameter("The value of each `$name`, as an object in JSON.", _name),
    "semiring": Parameter("A name, or an object in JSON.", _name),
    "k": Parameter("The parameter of `top_k`.", type="integer"),
    "weight": Parameter("A property, an expression, or `by_type` in JSON.", _name, repeats=True),
    "default_weight": Parameter("The value where `weight` gives none."),
    "undirected": Parameter("Also walk relationships against their direction.", type="boolean"),
    "algorithm": Parameter("By default, `auto`.", _text),
    "mode": Parameter("Which walks count: `walk`, `trail`, `acyclic` or `simple`.", _text),
    "paths": Parameter("`true` for the walks too, or `all` for every tie; in CSV, a row for each."),
    "path_limit": Parameter("With `paths=all`, the most walks for one row.", type="integer"),
    "critical": Parameter(
        "For one pair, in JSON: the relationships that the value hangs on.", type="boolean"
    ),
    "via": Parameter(
        "A node that each walk visits, or a list of which it visits one. May be repeated.",
        _name,
        repeats=True,
    ),
    "cut": Parameter(
        'In JSON: `true` for the fewest relationships that leave no walk, or `{"cost": WEIGHT}`.'
    ),
    "within": Parameter("Keep only results at least this good."),
    "having": Parameter("Keep only rows that pass a test, such as `value >= 0.25`.", _text),
    "order": Parameter("`ascending` or `descending` by value, before `limit`.", _text),
    "properties": Parameter("A node property to return. Repeat it for several.", _name, repeats=True),
    "what_if": Parameter("Changes for this request alone, in JSON.", _name),
    "memoize": Parameter("Only false: GET writes nothing.", type="boolean"),
    "limit": Parameter("Most rows: 10000 in JSON, and all in CSV.", type="integer"),
    "explain": Parameter("In JSON: return the plan, and compute nothing.", type="boolean"),
    "strict": Parameter("A warning becomes an error.", type="boolean"),
    "timeout": Parameter("Seconds.", type="number"),
    "key": Parameter("SEMIPATH_QUERY_KEY, for a client that cannot send a header.", _text),
    "format": Parameter(
        "`json` or `csv`. By default JSON, unless the Accept header asks for text/csv.", _text
    ),
}


def parse_query(query: bytes) -> tuple[ProvenanceRequest, str | None]:
    """The request, and the format if it names one."""
    fields = _fields(query)
    fields.pop("key", None)
    chosen = fields.pop("format", None)
    if chosen not in (None, "json", "csv"):
        raise InvalidRequest(f"There is no format {chosen[:100]!r}. Ask for `json` or `csv`.")
    if isinstance(fields.get("properties"), str):
        fields["properties"] = [fields["properties"]]
    if "k" in fields:
        semiring = fields.get("semiring", "top_k")
        named = semiring if isinstance(semiring, dict) else {"name": semiring}
        fields["semiring"] = named | {"k": fields.pop("k")}
    # A page of any origin can make a browser send a GET, and not every browser says so.
    if fields.setdefault("memoize", False) is not False:
        raise InvalidRequest("GET writes nothing, not even a memo. Leave `memoize` out, or use POST.")
    return parse_request(ProvenanceRequest, fields), chosen


def _fields(query: bytes) -> dict[str, Any]:
    try:
        text = query.decode()
        pairs = parse_qsl(text, keep_blank_values=True, errors="strict")
    except ValueError:
        raise InvalidRequest("The URL's query is not UTF-8. Percent-encode its text as UTF-8.") from None
    _refuse_bare_plus(text)
    given: dict[str, list[Any]] = {}
    for name, value in pairs:
        parameter = PARAMETERS.get(name)
        if parameter is None:
            guess = nearest(name, PARAMETERS)
            raise InvalidRequest(f"There is no parameter {name[:100]!r}; the nearest is {guess!r}.")
        values = given.setdefault(parameter.field or name, [])
        if values and not parameter.repeats:
            raise InvalidRequest(f"The parameter `{name}` is given twice. Give it once.")
        values.append(parameter.read(value, f"The parameter `{name}`"))
    return {
        name: values[0] if len(values) == 1 and name != "via" else values for name, values in given.items()
    }


def _refuse_bare_plus(query: str) -> None:
    """Else `METRO+` would quietly be answered as `METRO`."""
    for part in query.split("&"):
        name = part.partition("=")[0]
        if name in _BARE_PLUS and "%2b" not in part.lower() and _BARE_PLUS[name].search(part):
            raise InvalidRequest(
                f"The `{name}` has a bare +, which in a URL is a space. Write %2B for a plus, and %20 for a space."
            )
