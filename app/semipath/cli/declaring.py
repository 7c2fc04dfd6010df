"""Turns a function into a command: flags come in groups, and errors end in one line and an exit status."""

import inspect
import threading
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, cast, get_args

import typer

from semipath.cli.questions import RequestFlags
from semipath.cli.terminal import complain
from semipath.errors import SemipathError

FAILED, INTERRUPTED = 1, 130
owns_process = threading.Event()
"""Set where the command is the whole program, and so may end it."""


def new_app(description: str) -> typer.Typer:
    # Typer's own tracebacks can show local variables, and so passwords.
    return typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def command(app: typer.Typer, function: Callable[..., None]) -> None:
    """A parameter may stand for a group of flags: the fields of its dataclass, or those of its `RequestFlags`."""

    @wraps(function)
    def run(**flags: Any) -> None:
        try:
            _call(function, flags)
        except SemipathError as error:
            complain("Error", " ".join([str(error), *getattr(error, "__notes__", ())]))
            raise typer.Exit(FAILED) from None
        except KeyboardInterrupt as interruption:
            complain("Stopped", " ".join(getattr(interruption, "__notes__", ["the command did not finish."])))
            raise typer.Exit(INTERRUPTED) from None

    flags = list(_flags(function))
    run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    app.command(short_help=(function.__doc__ or "").partition(". ")[0].rstrip(".") + ".")(run)


def _flags(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        if group := _group(parameter):
            yield from _flags(group)
        else:
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _call(function: Callable[..., Any], flags: dict[str, Any]) -> Any:
    parameters = inspect.signature(function).parameters.items()
    return function(
        **{name: _call(group, flags) if (group := _group(each)) else flags[name] for name, each in parameters}
    )


def _group(parameter: inspect.Parameter) -> Callable[..., Any] | None:
    """What makes the parameter's value from several flags."""
    annotation = parameter.annotation
    if is_dataclass(annotation):
        return cast(Callable[..., Any], annotation)
    return next((note for note in get_args(annotation) if isinstance(note, RequestFlags)), None)
