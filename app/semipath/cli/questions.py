"""The flags that make a request, and the short forms that spare a shell's user JSON."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from semipath.errors import FileError, InvalidRequest, NodeNotFound

_SELECTOR = "a key, name=value, :Label or JSON. May be repeated."

Timeout = Annotated[float | None, typer.Option(help="Give up after so many seconds.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the answer as the service sends it.")]


@dataclass(frozen=True)
class Walks:
    """Which walks a question is about."""

    source: Annotated[
        list[str] | None, typer.Option("--from", metavar="NODE", help=f"The source: {_SELECTOR}")
    ] = None
    target: Annotated[
        list[str] | None, typer.Option("--to", metavar="NODE", help=f"The target: {_SELECTOR}")
    ] = None
    pattern: Annotated[
        str | None, typer.Option(help="Such as `WALK? METRO+ WALK?`. By default, any walk.")
    ] = None
    undirected: Annotated[bool, typer.Option("--undirected", help="Walk each relationship both ways.")] = (
        False
    )
    match: Annotated[
        str | None, typer.Option(help="Instead of those, a pattern of Cypher: `({id: $id})-[:METRO]->+(b)`.")
    ] = None
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="The value of $NAME: JSON, or else text. May be repeated."),
    ] = None
    via: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help=f"Each walk visits this node: {_SELECTOR}")
    ] = None
    strict: Annotated[bool, typer.Option("--strict", help="Make a warning an error.")] = False
    remove: Annotated[
        list[str] | None,
        typer.Option(metavar="STEP", help="As if these were gone: `METRO[line = 4]`. May be repeated."),
    ] = None
    remove_node: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help=f"As if this node's relationships were gone: {_SELECTOR}"),
    ] = None
    add: Annotated[
        list[str] | None,
        typer.Option(
            metavar="JSON", help="As if this relationship existed: source, target, type and properties."
        ),
    ] = None
    properties: Annotated[
        list[str] | None,
        typer.Option("--property", metavar="NAME", help="Show this property of each node. May be repeated."),
    ] = None
    request: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The request as JSON; - is standard input. Flags win over it."),
    ] = None
    timeout: Timeout = None

    def fields(self, **others: Any) -> dict[str, Any]:
        """The request's file, overlaid with the flags that were given, and with `others` that are not None."""
        flags = {
            "source": _one_or_list([_selector(text) for text in self.source or ()]),
            "target": _one_or_list([_selector(text) for text in self.target or ()]),
            "pattern": self.pattern,
            "undirected": self.undirected or None,
            "match": self.match,
            "via": [_selector(text) for text in self.via or ()] or None,
            "strict": self.strict or None,
            "properties": self.properties or None,
            "timeout": self.timeout,
        }
        fields = ({} if self.request is None else _read_request(self.request)) | given(flags | others)
        removed: list[Any] = [{"step": step} for step in self.remove or ()]
        removed += [{"node": _selector(text)} for text in self.remove_node or ()]
        for name, entries in (
            ("remove", removed),
            ("add", [json_object(text, "--add") for text in self.add or ()]),
        ):
            what_if = fields.get("what_if") or {}
            if entries and isinstance(what_if, dict) and isinstance(earlier := what_if.get(name, []), list):
                fields["what_if"] = what_if | {name: [*earlier, *entries]}
        if self.parameter and isinstance(parameters := fields.get("parameters", {}), dict):
            fields["parameters"] = parameters | dict(map(_parameter, self.parameter))
        return fields

    @contextmanager
    def hinting(self) -> Iterator[None]:
        try:
            yield
        except NodeNotFound as error:
            if any(
                isinstance(_selector(text), str)
                for text in (*(self.source or ()), *(self.target or ()), *(self.via or ()))
            ):
                error.add_note("With --from and --to, name=value does that.")
            raise


@dataclass(frozen=True)
class Values:
    """In which semiring, and with which values on the relationships."""

    semiring: Annotated[
        str | None, typer.Option(help="A name; with parameters, `top_k:k=3,distinct=true` or JSON.")
    ] = None
    weight: Annotated[
        list[str] | None,
        typer.Option(help="A property, an expression such as `km / speed`, or JSON. Repeat it for several."),
    ] = None
    default_weight: Annotated[str | None, typer.Option(help="The value where the weight gives none.")] = None

    def fields(self) -> dict[str, Any]:
        return given(
            {
                "semiring": None if self.semiring is None else _semiring(self.semiring),
                "weight": _one_or_list([*map(weight_of, self.weight or [])]),
                "default_weight": literal(self.default_weight),
            }
        )


@dataclass(frozen=True)
class Provenance:
    walks: Walks
    values: Values
    mode: Annotated[str | None, typer.Option(help="Which walks count: walk, trail, acyclic or simple.")] = (
        None
    )
    algorithm: Annotated[str | None, typer.Option(help="By default, the semiring's laws choose.")] = None
    within: Annotated[str | None, typer.Option(help="Keep only results at least this good.")] = None
    having: Annotated[str | None, typer.Option(help="Keep only rows that pass, such as `value >= 0.25`.")] = (
        None
    )
    order: Annotated[str | None, typer.Option(help="Sort the rows by value: ascending or descending.")] = None

    def fields(self, **others: Any) -> dict[str, Any]:
        own = {
            "mode": self.mode,
            "algorithm": self.algorithm,
            "within": literal(self.within),
            "having": self.having,
            "order": self.order,
        }
        return self.walks.fields(**self.values.fields(), **own, **others)


def given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def literal(text: str | None) -> Any:
    """What the text is in JSON, else the text itself."""
    try:
        return None if text is None else json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text


def read_text(path: Path) -> str:
    """Also as Windows saves it: with a byte-order mark, or in UTF-16."""
    try:
        content = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise FileError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError as error:
        raise FileError(f"{path} is not Unicode text, at byte {error.start}. Save it as UTF-8.") from None


def _read_request(path: Path) -> dict[str, Any]:
    return json_object(read_text(path), f"The request in {path}")


def json_object(text: str, what: str) -> dict[str, Any]:
    try:
        decoded = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidRequest(f"{what} is not JSON ({error}). Check its quotes and commas.") from None
    if not isinstance(decoded, dict):
        raise InvalidRequest(f'{what} is not a JSON object. Write it like {{"pattern": "METRO+"}}.')
    return decoded


def _one_or_list(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items or None


def _selector(text: str) -> Any:
    if text.startswith("{"):
        return json_object(text, f"The selector {text!r:.100}")
    if label := re.fullmatch(r":(\w+)", text):
        return {"label": label[1]}
    if match := re.fullmatch(r"([^\W\d]\w*)=(.*[^=].*)", text, re.DOTALL):
        value = literal(match[2])
        # 1.50 and 1e3 are more likely names than numbers.
        is_as_written = isinstance(value, str) or (
            isinstance(value, int | float) and json.dumps(value) == match[2]
        )
        return {"where": {match[1]: value if is_as_written else match[2]}}
    return text


def weight_of(text: str) -> Any:
    return json_object(text, "--weight") if re.match(r'\s*\{\s*"', text) else text


def _parameter(text: str) -> tuple[str, Any]:
    name, is_pair, written = text.partition("=")
    if not (name and is_pair):
        raise InvalidRequest(f"--parameter has {text!r:.100} where NAME=VALUE belongs, as in least=100.")
    return name.removeprefix("$"), literal(written)


def _semiring(text: str) -> Any:
    if text.lstrip().startswith("{"):
        return json_object(text, "--semiring")
    name, has_parameters, written = text.partition(":")
    if not has_parameters:
        return name
    parameters = {}
    for entry in re.split(r",\s*(?=\w+=)", written):
        parameter, is_pair, raw = entry.partition("=")
        if not is_pair:
            raise InvalidRequest(f"--semiring has {entry!r:.100} where name=value belongs, as in top_k:k=3.")
        value = literal(raw)
        is_list = value is raw and "," in raw
        parameters[parameter] = (
            [literal(item.strip()) for item in raw.split(",") if item] if is_list else value
        )
    return {**parameters, "name": name}
