"""The flags that make a request, and the short forms that spare a shell's user JSON.

Each field of a request is a flag, which takes its type and its help from the model.
"""

import inspect
import json
import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from semipath.errors import FileError, InvalidRequest, SemipathError
from semipath.language.fields import FieldForm
from semipath.query.request import ProbabilityRequest, ProvenanceRequest

Timeout = Annotated[float | None, typer.Option(help="Give up after so many seconds.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the answer as the service sends it.")]

_SELECTOR = "Give a key, name=value, :Label or JSON."


class _ShortForm(NamedTuple):
    """How a field is written in a shell, where its name and JSON would be awkward."""

    read: Callable[[str], Any]
    flag: str | None = None
    metavar: str | None = None
    hint: str = ""


class RequestFlags:
    """Annotates a command's parameter, which then gets the fields of the model whose flags were given."""

    def __init__(self, model: type[BaseModel], *names: str, hidden: Collection[str] = ()) -> None:
        """`hidden` flags are those that the command refuses, with a reason. Its help leaves them out."""
        fields, self._hidden = model.model_fields, hidden
        self._forms = {name: FieldForm.of(fields[name].annotation) for name in names or fields}
        self.__signature__ = inspect.Signature([self._flag(name, fields[name]) for name in self._forms])

    def _flag(self, name: str, field: FieldInfo) -> inspect.Parameter:
        form, short = self._forms[name], _SHORT_FORMS.get(name, _ShortForm(literal))
        flag, kind = _flag_for(name), form.number or str
        if bool in form.kinds:
            # A field that is true or false by default has one flag. One that the request decides has two.
            flag, kind = flag if field.default is False else f"{flag}/--no-{flag[2:]}", bool
        repeats = name == "parameters" or (form.takes_list and tuple not in form.kinds)
        text = " ".join(
            filter(None, [form.described(field.description), short.hint, "May be repeated." * repeats])
        )
        option = typer.Option(
            flag, metavar=short.metavar, help=text, show_default=False, hidden=name in self._hidden
        )
        annotation = Annotated[(list[kind] if repeats else kind) | None, option]  # type: ignore[valid-type]
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    def __call__(self, **flags: Any) -> dict[str, Any]:
        return given({name: self._read(name, value) for name, value in flags.items() if value != []})

    def _read(self, name: str, value: Any) -> Any:
        if isinstance(value, list):
            items = [self._read(name, item) for item in value]
            if name == "parameters":
                return dict(items)
            return items[0] if len(items) == 1 and name in _ONE_OR_SEVERAL else items
        if isinstance(value, str) and name in _SHORT_FORMS:
            return _SHORT_FORMS[name].read(value)
        return literal(value) if isinstance(value, str) and not self._forms[name].is_text else value


@dataclass(frozen=True)
class Shorthands:
    """Flags that every question about paths has, beside those of its fields."""

    remove: Annotated[
        list[str] | None,
        typer.Option(metavar="STEP", help="As if these were gone: `METRO[line = 4]`. May be repeated."),
    ] = None
    remove_node: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help=f"As if this node's relationships were gone. {_SELECTOR}"),
    ] = None
    add: Annotated[
        list[str] | None,
        typer.Option(
            metavar="JSON", help="As if this relationship existed: source, target, type and properties."
        ),
    ] = None
    request: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The request as JSON; - is standard input. Flags win over it."),
    ] = None

    def around(self, flags: dict[str, Any]) -> dict[str, Any]:
        """The request's file, overlaid with the fields that flags gave, and with these changes."""
        in_file = {} if self.request is None else _read_request(self.request)
        fields = in_file | flags
        if "parameters" in flags and isinstance(parameters := in_file.get("parameters"), dict):
            fields["parameters"] = parameters | flags["parameters"]
        removed: list[Any] = [{"step": step} for step in self.remove or ()]
        removed += [{"node": _selector(text)} for text in self.remove_node or ()]
        added = [json_object(text, "--add") for text in self.add or ()]
        for name, entries in (("remove", removed), ("add", added)):
            what_if = fields.get("what_if") or {}
            if entries and isinstance(what_if, dict) and isinstance(earlier := what_if.get(name, []), list):
                fields["what_if"] = what_if | {name: [*earlier, *entries]}
        return fields


_FIELD = re.compile(r"(?<!property )(?<!expression )(?<!column )(?<!parameter )(?<!label )(?<!type )`(\w+)`")
_PHRASES = {
    '`paths: "all"`': "--all-paths",
    '{"where": {"name": "Nation"}}': "--from name=Nation",
    "The field `": "The flag `",
    "use a batch": "use `semipath batch`",
}


def in_flags(message: str) -> str:
    """A message of the engine's, with the command's flags in place of the request's fields."""
    for phrase, written in _PHRASES.items():
        message = message.replace(phrase, written)
    fields = {*ProvenanceRequest.model_fields, *ProbabilityRequest.model_fields}
    return _FIELD.sub(lambda found: _flag_for(found[1]) if found[1] in fields else found[0], message)


def _flag_for(name: str) -> str:
    return (name in _SHORT_FORMS and _SHORT_FORMS[name].flag) or f"--{name.replace('_', '-')}"


@contextmanager
def errors_in_flags() -> Iterator[None]:
    try:
        yield
    except SemipathError as error:
        if not isinstance(error, FileError):
            error.args = (in_flags(str(error)),)
        raise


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


_SHORT_FORMS = {
    "source": _ShortForm(_selector, "--from", "NODE", _SELECTOR),
    "target": _ShortForm(_selector, "--to", "NODE", _SELECTOR),
    "via": _ShortForm(_selector, None, "NODE", _SELECTOR),
    "parameters": _ShortForm(_parameter, "--parameter", "NAME=VALUE", "It is JSON, or else text."),
    "paths": _ShortForm(literal, hint="For `all`, use --all-paths."),
    "properties": _ShortForm(str, "--property", "NAME"),
    "semiring": _ShortForm(_semiring, hint="Parameters may follow the name, as in `top_k:k=3`."),
    "write": _ShortForm(lambda name: {"property": name}, metavar="PROPERTY"),
    "weight": _ShortForm(weight_of, metavar="WEIGHT"),
}
_ONE_OR_SEVERAL = ("source", "target", "weight")
