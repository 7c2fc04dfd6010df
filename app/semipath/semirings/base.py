"""What every semiring has: its operations on Python values, its laws, and a coding for kernels."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from math import inf
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask
from semipath.control import Control, paced, pieces
from semipath.errors import InvalidRequest
from semipath.limits import Limits
from semipath.semirings.laws import Laws
from semipath.semirings.object_form import Objects, object_array
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import each_plus, first_rank, one_of, total, zero_like
from semipath.semirings.ties import WIDEST, at_most, beyond_ties, same
from semipath.semirings.values import to_json

ANY, NEW_RANK, NEW_VALUE = range(3)
"""Which walks to a vertex matter: any, those of a new rank, or those that add to the ⊕ of the earlier ones."""


class Keeping(NamedTuple):
    """Of the walks to one vertex, best first, the `most` first that pass the `rule` stand for its value."""

    most: int = 2**31 - 1
    rule: int = NEW_VALUE


class Semiring(ABC):
    """Its values are immutable. `parse` reads one from a property or JSON, and `export` gives it to the user.

    Subclasses state:
    `summary`, what it answers; `domain`, its values in words, for errors;
    `unweighted`, an edge's raw value where no weight is named, None if one must be;
    `ranked`, whether `rank` orders values for a queue (exactly, if the semiring is selective);
    `chains`, for a lattice whose coding has a column for each of its chains, how many;
    `keeping`, where several walks stand for a value, which; then `members` splits a value into theirs;
    `added_costs`, where a value is the best of the costs that add up along walks, how many costs a walk has;
    `adds_shares`, whether its values are the numbers from 0 up, with the usual sum and product;
    `reads_times`, whether `parse` takes dates and durations as they are, and not as seconds;
    `labels_chains`, whether a path says which chain it is best on;
    `every_walk_counts`, whether a finite value changes with each walk that is taken away;
    `endless`, the noun for a value that a cycle can make infinite, and `divergence`, when and what to do;
    `weight_counts`, how many weights it takes, None for any number;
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
    chains = 0
    keeping: Keeping | None = None
    added_costs = 0
    adds_shares = False
    reads_times = False
    labels_chains = False
    every_walk_counts = False
    endless: str | None = None
    divergence = ""
    weight_counts: tuple[int, ...] | None = (1,)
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

    @property
    def takes_several_weights(self) -> bool:
        return self.weight_counts != (1,)

    @property
    def has_walks(self) -> bool:
        """Whether a few walks stand for a value."""
        return self.laws.selective or self.chains > 0 or self.keeping is not None

    def members(self, value: Any) -> Sequence[Any] | None:
        """The values of single walks whose ⊕ this is, best first. None if it cannot be split."""
        return None

    @property
    def bound_domain(self) -> str | None:
        """What `within` is, in words; None where no value is better than another."""
        return self.domain if self.laws.idempotent and not self.is_symbolic else None

    def read_bound(self, raw: Any) -> "Bound":
        """Raises ValueError for what is no bound."""
        return Bound(self.from_json(raw))

    def meets(self, member: Any, bound: Any) -> bool:
        """For a bound that is held against each of a value's `members`."""
        return at_most(self.rank(member), self.rank(bound))

    def sized(self, samples: Sequence[Any]) -> Self:
        """Where the shape of its values comes with the weights: this semiring for raw values like these."""
        return self

    def check_cycle(self, cause: Callable[[], str | None]) -> None:
        """A symbolic semiring raises here if it has no value for walks round the cycle that `cause` names."""
        return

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
        return Coding.of_objects(self, values)

    def accepts(self, numbers: Floats) -> Mask | None:
        """Which raw numbers, one or a row for each value, are values. None leaves them to `parse`."""
        return None

    def code_numbers(self, numbers: Floats) -> "Coding":
        """`code` in bulk, for numbers below 2^53 that it `accepts`."""
        raise NotImplementedError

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


class Bound(NamedTuple):
    """A value that results must be as good as; with `by_member`, each of their members."""

    value: Any
    by_member: bool = False


class Coding:
    """Some values of a semiring in a form, and the way in and out of it. This base class holds objects."""

    is_reusable = True
    """False where computing changes the form: then one thread may use it, and no result may be cached."""

    is_last_resort = False
    """Whether it is worth reading just the steps that matter, in the hope of a better coding."""
    ranks_add = False
    """Whether a walk's rank is the sum of its steps'."""

    def __init__(self, semiring: Semiring, form: Form, values: Array) -> None:
        self.semiring = semiring
        self.form = form
        self.values = values

    @classmethod
    def of_objects(cls, semiring: Semiring, values: Sequence[Any]) -> Self:
        return cls(semiring, Objects(semiring), object_array(values))

    @property
    def is_thread_safe(self) -> bool:
        """Whether threads can compute in it side by side."""
        return self.is_reusable and not isinstance(self.form, Objects)

    @cached_property
    def zero_row(self) -> list[Any]:
        """As a list, which is far quicker to compare with one value than an array is."""
        return list(self.form.zeros(1).tolist())

    def encode(self, values: Sequence[Any]) -> Array:
        return object_array(values)

    def decode(self, rows: Array) -> list[Any]:
        return list(rows)

    def expand(self, rows: Array, control: Control) -> list[Any]:
        """`decode`, within the time and the limits of `control`."""
        return [value for piece in pieces(rows) for value in self.decode(piece)]

    def adopt(self, other: "Coding") -> Array | None:
        """The other's values as rows that can stand beside these; None if this coding is too coarse for them."""
        values = other.decode(other.values)
        try:
            rows = self.encode(values)
        except OverflowError:
            return None
        if rows.ndim > 1:
            rows = np.ascontiguousarray(rows[:, : self.values.shape[1]])
        return rows if self.decode(rows) == values else None

    def holds(self, results: Array, limits: Limits) -> bool:
        """Whether it was fine enough for the work that gave `results`."""
        return True

    def refined(self, results: Array, limits: Limits) -> "Coding":
        """The same values in a coding to compute again in."""
        return Coding.of_objects(self.semiring, self.decode(self.values))

    def finer(self, results: Array, limits: Limits) -> "Coding | None":
        return None if self.holds(results, limits) else self.refined(results, limits)

    def on_walks_of(self, most_steps: Callable[[], int]) -> "Coding":
        """This coding, told how long a best walk can be."""
        return self

    def fresh(self) -> "Coding":
        """A coding to compute in: this one, if it is reusable."""
        return self

    def written_out(self, metered: bool = True) -> "Coding":
        """A coding in which a value that stops changing is seen to."""
        return self

    def best_value(self, rows: Array) -> Array:
        """One row that none of these is better than, where a longer walk is never better."""
        return total(self.form, rows) if len(rows) and rows.dtype != object else one_of(self.form)

    def ties(self, a: Array, b: Array) -> Mask:
        return np.fromiter(map(same, paced(self.decode(a)), self.decode(b)), np.bool_, len(a))

    @property
    def widest_tie(self) -> float:
        """In the units of its ranks."""
        return WIDEST

    def bound_rank(self, bound: Bound) -> Any:
        """The rank past which a search may stop."""
        if not self.semiring.ranked or self.semiring.laws.closed is None:
            return inf
        return beyond_ties(first_rank(self.form, self.encode([bound.value])))

    def within(self, values: Array, bound: Bound) -> Array:
        """What falls short becomes zero."""
        semiring = self.semiring
        if bound.by_member:
            return self.encode([_meeting(semiring, value, bound) for value in paced(self.decode(values))])
        # A value is as good as the bound if adding the bound changes nothing.
        falls_short = ~self.ties(each_plus(self.form, values, self.encode([bound.value])), values)
        kept = values.copy()
        kept[falls_short] = zero_like(self.form, values)
        return kept

    def infinite(self, rows: Array) -> Mask:
        """For a semiring that names an `endless` value: where it stands."""
        return np.array([value == inf for value in self.decode(rows)], np.bool_)

    def gains(self, rows: Array) -> Floats | None:
        """Numbers whose sum is above 0 round a cycle that is endless by itself. None if every cycle is."""
        return None

    def of_walks(self) -> "Coding":
        """A coding for the values of single walks."""
        return self

    def joined(self, walks: Array) -> Array:
        """One row: the ⊕ of these values in `of_walks`, all of which are members of it."""
        return total(self.form, walks)

    def most_members(self, rows: Array) -> int:
        values = paced(self.decode(rows))
        return max((len(self.semiring.members(value) or ()) for value in values), default=1)

    def choices(self, rows: Array, width: int) -> Array:
        """Each row's members in `of_walks`, side by side. None has more than `width`."""
        if width <= 1:
            return rows
        split = [self.semiring.members(value) or () for value in paced(self.decode(rows))]
        padded = [member for own in split for member in (*own, *[self.semiring.zero] * (width - len(own)))]
        return self.encode(padded).reshape(len(rows), width * self.form.zeros(1).size)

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


def _meeting(semiring: Semiring, value: Any, bound: Bound) -> Any:
    members = semiring.members(value)
    if members is None:
        raise InvalidRequest(
            f"`within` cannot split the {semiring} value {value!r:.200} into those of single walks. "
            "Leave it out, and filter the results."
        )
    return reduce(semiring.plus, (one for one in members if semiring.meets(one, bound.value)), semiring.zero)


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
