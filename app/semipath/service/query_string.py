"""A provenance request from the query of a URL."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from pydantic.fields import FieldInfo

from semipath.errors import InvalidRequest, nearest
from semipath.language.fields import FieldForm, parse_request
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


class UrlParameter(NamedTuple):
    """`field` is the request's, where that has another name. A parameter that `repeats` builds a list."""

    help: str
    read: Callable[[str, str], Any] = _text
    type: str = "string"
    field: str | None = None
    repeats: bool = False


_JSON_TYPES = {bool: "boolean", int: "integer", float: "number"}
_IN_A_URL = {
    "pattern": "A plus is written %2B.",
    "match": "A plus is written %2B.",
    "paths": "CSV has a row for each.",
    "memoize": "GET takes only false, as it writes nothing.",
    "write": "GET refuses it, as it writes nothing.",
    "limit": "CSV, Arrow and Parquet have all rows by default.",
}


def _parameter(name: str, field: FieldInfo) -> UrlParameter:
    """Where a field takes any text, as a key or a property's name, only JSON's brackets and quotes mean JSON."""
    form = FieldForm.of(field.annotation)
    repeats = form.takes_list and str in form.kinds
    read = _text if form.is_text and not repeats else _name if str in form.kinds else _value
    is_nested = any(kind not in (str, Any, *_JSON_TYPES) for kind in form.kinds)
    notes = [
        _IN_A_URL.get(name),
        "Write an object or a list in JSON." * is_nested,
        "May be repeated." * repeats,
    ]
    kind = next(iter(form.kinds)) if len(form.kinds) == 1 and not form.choices else str
    text = " ".join([form.described(field.description), *filter(None, notes)])
    return UrlParameter(text, read, _JSON_TYPES.get(kind, "string"), repeats=repeats)


PARAMETERS = {name: _parameter(name, field) for name, field in ProvenanceRequest.model_fields.items()} | {
    "source_element_id": UrlParameter("A source by its element id.", _element, field="source", repeats=True),
    "target_element_id": UrlParameter("A target by its element id.", _element, field="target", repeats=True),
    "k": UrlParameter("The parameter of `top_k`.", _value, "integer"),
    "key": UrlParameter("SEMIPATH_QUERY_KEY, for a client that cannot send a header."),
    "format": UrlParameter(
        "`json`, `csv`, `arrow` or `parquet`. By default, what the Accept header asks for."
    ),
}


def parse_query(query: bytes) -> tuple[ProvenanceRequest, str | None]:
    """The request, and the format if it names one."""
    fields = _fields(query)
    fields.pop("key", None)
    chosen = fields.pop("format", None)
    if isinstance(fields.get("properties"), str):
        fields["properties"] = [fields["properties"]]
    if "k" in fields:
        semiring = fields.get("semiring", "top_k")
        named = semiring if isinstance(semiring, dict) else {"name": semiring}
        fields["semiring"] = named | {"k": fields.pop("k")}
    # A page of any origin can make a browser send a GET, and not every browser says so.
    if fields.setdefault("memoize", False) is not False:
        raise InvalidRequest("GET writes nothing, not even a memo. Leave `memoize` out, or use POST.")
    if "write" in fields:
        raise InvalidRequest("GET writes nothing. Leave `write` out, or use POST.")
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
