"""What every semiring has: its operations on Python values, its laws, and a coding for kernels."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import pyarrow as pa

from semipath.arrays import Array, Floats
from semipath.control import paced
from semipath.limits import Limits
from semipath.semirings.laws import Laws
from semipath.semirings.object_form import Objects, object_array
from semipath.semirings.operations import Form
from semipath.semirings.values import to_json


class Semiring(ABC):
    """Its values are immutable. `parse` reads one from a property or JSON, and `export` gives it to the user.

    Subclasses state:
    `summary`, what it answers; `domain`, its values in words, for errors;
    `unweighted`, an edge's raw value where no weight is named, None if one must be;
    `ranked`, whether `rank` orders values for a queue (exactly, if the semiring is selective);
    `samples`, raw values on which to test the laws;
    `revision`, what tells apart definitions that share an `identity`;
    `parameter_help`, a line for each argument of the constructor, and `example`, arguments that work.
    """

    name: str
    summary: str
    domain: str
    laws: Laws
    zero: Any
    one: Any
    samples: Sequence[Any]
    unweighted: Any = None
    ranked = False
    takes_several_weights = False
    is_symbolic = False
    revision = ""
    parameter_help: ClassVar[dict[str, str]] = {}
    example: ClassVar[dict[str, Any]] = {}

    @abstractmethod
    def plus(self, a: Any, b: Any) -> Any: ...

    @abstractmethod
    def times(self, a: Any, b: Any) -> Any: ...

    @abstractmethod
    def parse(self, raw: Any) -> Any:
        """Raises ValueError for what is outside the semiring."""

    def from_json(self, raw: Any) -> Any:
        """A value as `export` and `to_json` write it."""
        return self.parse(raw)

    def star(self, a: Any) -> Any:
        """Right for k-closed semirings; others bring their own."""
        total = self.one
        for _ in range(self.laws.closed or 0):
            total = self.plus(self.one, self.times(a, total))
        return total

    def rank(self, a: Any) -> Any:
        return a

    def equal(self, a: Any, b: Any) -> bool:
        return bool(a == b)

    def export(self, value: Any) -> Any:
        return value

    def export_walk(self, value: Any) -> Any:
        """A value of `Coding.of_walks`, for the user."""
        return self.export(value)

    def under(self, limits: Limits) -> Self:
        """This semiring, held to `limits`."""
        return self

    def code(self, values: Sequence[Any]) -> "Coding":
        """A coding that holds these parsed values."""
        return Coding(self, Objects(self), object_array(values))

    def code_numbers(self, numbers: Floats) -> "Coding | None":
        """The same from raw numbers, one or a row for each value, in bulk. None leaves them to `parse`."""
        return None

    @property
    def spec(self) -> dict[str, Any]:
        """As a request names it."""
        return {"name": self.name, **{name: to_json(getattr(self, name)) for name in self.parameter_help}}

    @cached_property
    def identity(self) -> str:
        """Names it in stored results, which hold while this and `revision` are the same."""
        return json.dumps(self.spec, sort_keys=True)

    def __str__(self) -> str:
        return self.name


class Coding:
    """Some values of a semiring in a form, and the way in and out of it. This base class holds objects."""

    is_reusable = True
    """False where computing changes the form: then one thread may use it, and no result may be cached."""

    def __init__(self, semiring: Semiring, form: Form, values: Array) -> None:
        self.semiring = semiring
        self.form = form
        self.values = values

    @property
    def is_thread_safe(self) -> bool:
        """Whether threads can compute in it side by side."""
        return self.is_reusable and not isinstance(self.form, Objects)

    def encode(self, values: Sequence[Any]) -> Array:
        return object_array(values)

    def decode(self, rows: Array) -> list[Any]:
        return list(rows)

    def finer(self, results: Array, limits: Limits) -> "Coding | None":
        """The same values in a coding to compute again in, if this one could not hold `results` exactly."""
        return None

    def fresh(self) -> "Coding":
        """A coding to compute in: this one, if it is reusable."""
        return self

    def of_walks(self) -> tuple["Coding", int]:
        """A coding for the values of single walks, and how many of its rows each value here has become."""
        return self, 1

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        """With `fixed_type`, the Arrow type depends on the semiring alone."""
        values = [self.semiring.export(value) for value in paced(self.decode(rows))]
        if not fixed_type:
            try:
                return pa.array(values)
            except (pa.ArrowException, OverflowError):
                pass
        texts = map(to_json, paced(values))
        return pa.array([text if isinstance(text, str) else json.dumps(text) for text in texts], pa.string())


def whole_parameter(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise ValueError(f"`{name}` must be a whole number, {least} or more")
    return value


def names_parameter(name: str, value: Any) -> tuple[Any, ...]:
    if not (
        isinstance(value, list | tuple)
        and value
        and all(type(item) in (str, int) for item in value)
        and len(set(value)) == len(value)
    ):
        raise ValueError(f"`{name}` must be a list of different names, one or more")
    return tuple(value)
