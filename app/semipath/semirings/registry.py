"""Semirings by name. A request only ever picks one that the process has registered."""

import inspect
import json
import logging
import re
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache, lru_cache
from importlib.metadata import entry_points
from typing import Any

from semipath.errors import InvalidRequest, nearest
from semipath.limits import Limits
from semipath.semirings.base import Semiring
from semipath.semirings.chains import Boolean, Widest, security
from semipath.semirings.counting import Counting
from semipath.semirings.lattices import Divisors, Features, Subsets
from semipath.semirings.laws import Laws
from semipath.semirings.lexicographic import Lexicographic
from semipath.semirings.numeric import Longest, Real, Shortest, Tropical, Viterbi
from semipath.semirings.ordered_lattice import OrderedLattice
from semipath.semirings.pareto import Pareto
from semipath.semirings.symbolic import Language, Polynomial, PosBool, Sorp
from semipath.semirings.top_k import TopK
from semipath.semirings.user import Functions, UserSemiring
from semipath.semirings.values import to_json

Spec = str | Mapping[str, Any]
ENTRY_POINT_GROUP = "semipath.semirings"

BUILT_IN: dict[str, Callable[..., Semiring]] = {
    "boolean": Boolean,
    "tropical": Tropical,
    "top_k": TopK,
    "security": security,
    "widest": Widest,
    "viterbi": Viterbi,
    "counting": Counting,
    "real": Real,
    "longest": Longest,
    "features": Features,
    "divisors": Divisors,
    "subsets": Subsets,
    "pareto": Pareto,
    "posbool": PosBool,
    "sorp": Sorp,
    "polynomial": Polynomial,
    "language": Language,
}
# Users could take these names before they were built in, so a registered semiring wins.
UNLESS_REGISTERED: dict[str, Callable[..., Semiring]] = {
    "shortest": Shortest,
    "lexicographic": Lexicographic,
}
registered: dict[str, Callable[..., Semiring]] = {}
_loading = threading.RLock()


def register_semiring(
    name: str,
    *,
    zero: Any,
    one: Any,
    plus: Callable[[Any, Any], Any],
    times: Callable[[Any, Any], Any],
    laws: Laws | None = None,
    star: Callable[[Any], Any] | None = None,
    rank: Callable[[Any], float] | None = None,
    parse: Callable[[Any], Any] | None = None,
    samples: Sequence[Any] = (),
    unweighted: Any = None,
    summary: str = "",
    version: str | int | None = None,
) -> None:
    """Make a semiring usable by `name` in this process. Registering a name again replaces it.

    `star` sums all powers of a value. `rank` maps values to numbers, lower for better. `parse` turns a
    property into a value, and raises if it is none. `samples` are for `check_laws`. `unweighted` is an edge's
    value where no weight is named. Floats and tuples of floats run compiled, if Numba takes the functions.

    Memos and a batch's parts hold for this registration alone, or for all that give the same `version`.
    """
    claimed = replace(laws or Laws(), star=True) if star else laws or Laws()
    functions = Functions(plus, times, star, rank, parse)
    _register(
        name, lambda: UserSemiring(name, summary, zero, one, claimed, functions, samples, unweighted, version)
    )


def register_lattice(name: str, order: Iterable[Sequence[Hashable]], *, summary: str = "") -> None:
    """Make a finite distributive lattice usable by `name`. `order` lists pairs or chains, from worse to better."""
    _register(name, lambda: OrderedLattice(name, order, summary))


def _register(name: str, build: Callable[[], Semiring]) -> None:
    if name in BUILT_IN or not re.fullmatch(r"[\w.-]+", name):
        raise InvalidRequest(f"{name!r} is built in, or is no name for a semiring. Choose a new single word.")
    try:
        semiring = build()
    except ValueError as error:
        raise InvalidRequest(f"The semiring {name} cannot be registered: {error}.") from None
    registered[name] = lambda: semiring
    build_semiring.cache_clear()


def _factories() -> dict[str, Callable[..., Semiring]]:
    with _loading:
        _load_entry_points()
    return BUILT_IN | UNLESS_REGISTERED | registered


@cache
def _load_entry_points() -> None:
    """Each names a module that registers semirings, or a function that does."""
    for entry_point in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry_point.load()
            if callable(loaded):
                loaded()
        except Exception:
            logging.getLogger("semipath").exception("The semiring entry point %s failed.", entry_point.name)


def resolve(spec: Spec, limits: Limits) -> Semiring:
    """The semiring that a request names."""
    if isinstance(spec, str):
        return build_semiring(spec, "{}", limits)
    parameters = dict(spec)
    name = parameters.pop("name", None)
    if not isinstance(name, str):
        raise InvalidRequest('A semiring with parameters needs its `name`, as in {"name": "top_k", "k": 3}.')
    return build_semiring(name, json.dumps(parameters, default=to_json), limits)


@lru_cache(maxsize=256)
def build_semiring(name: str, parameters_json: str, limits: Limits) -> Semiring:
    factory = BUILT_IN.get(name) or _factories().get(name)
    if factory is None:
        raise InvalidRequest(
            f"There is no semiring {name[:100]!r}; the nearest is {nearest(name, _factories())!r}. "
            f"All are: {', '.join(_factories())}."
        )
    parameters = json.loads(parameters_json)
    try:
        inspect.signature(factory).bind(**parameters)
        return factory(**parameters).under(limits)
    except (TypeError, ValueError) as error:
        example = json.dumps({"name": name, **getattr(factory, "example", {})})
        problem = str(error).replace("keyword argument", "parameter").replace("argument", "parameter")
        raise InvalidRequest(
            f"The semiring {name} cannot be built: {problem}. Write it like {example}."
        ) from None


def example_of(name: str) -> Semiring:
    """The semiring, with typical parameters where it needs some."""
    return resolve({"name": name, **getattr(_factories().get(name), "example", {})}, Limits())


def describe_semirings() -> list[dict[str, Any]]:
    """Where laws depend on parameters, they are those of `example`."""
    return [
        {
            "name": semiring.name,
            "summary": semiring.summary,
            "laws": asdict(semiring.laws),
            "parameters": dict(semiring.parameter_help),
            "example": {"name": semiring.name, **semiring.example},
            "zero": to_json(semiring.export(semiring.zero)),
            "needs_weight": semiring.unweighted is None and not semiring.is_symbolic,
            "several_weights": semiring.takes_several_weights,
        }
        for semiring in map(example_of, _factories())
    ]
