"""A semiring that a user gives by its functions."""

import hashlib
import logging
import sys
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import isclose
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from semipath.arrays import Array, Mask
from semipath.errors import InvalidValue
from semipath.limits import Limits
from semipath.semirings.base import Bound, Coding, Keeping, Semiring
from semipath.semirings.foreign_form import Foreign, compile_operations
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import are_exact
from semipath.semirings.ties import ties
from semipath.semirings.values import parse_number, tidy

_log = logging.getLogger("semipath")


@dataclass(frozen=True)
class Functions:
    plus: Callable[[Any, Any], Any]
    times: Callable[[Any, Any], Any]
    star: Callable[[Any], Any] | None
    rank: Callable[[Any], Any] | None
    parse: Callable[[Any], Any] | None


class UserSemiring(Semiring):
    def __init__(
        self, name: str, summary: str, zero: Any, one: Any, laws: Laws, functions: Functions,
        samples: Sequence[Any], unweighted: Any, version: str | int | None,
    ) -> None:  # fmt: skip
        if laws.star and laws.closed is None and functions.star is None:
            raise ValueError("its laws claim a star, so pass `star`")
        if isinstance(version, bool) or not isinstance(version, str | int | None):
            raise ValueError("`version` must be text or a whole number")
        self.name, self.summary, self.laws = name, summary, laws
        self._is_versioned = version is not None
        # Functions can read anything, so only their author can say that two registrations are alike.
        self.revision = f"version {version!r}" if self._is_versioned else uuid.uuid4().hex
        self.zero, self.one = zero, one
        self.samples, self.unweighted = samples, unweighted
        self.functions = functions
        self.ranked = functions.rank is not None
        self.width = len(zero) if isinstance(zero, tuple) and isinstance(one, tuple) else None
        self._lanes = [*zero, *one] if self.width is not None else [zero, one]
        self._is_numeric = (
            all(type(lane) in (int, float) for lane in self._lanes)
            and (self.width is None or len(zero) == len(one) > 0)
        )  # fmt: skip
        self.reads_times = functions.parse is not None or not self._is_numeric
        self.weight_counts = (1,) if self.width is None else None
        holds_several = self.ranked and laws.closed is not None and not laws.selective
        self.keeping = Keeping() if holds_several and isinstance(zero, tuple | frozenset) else None
        self.domain = f"a value like {one!r} that its `parse` accepts"

    def _apply(self, name: str, *operands: Any) -> Any:
        try:
            result = getattr(self.functions, name)(*operands)
        except Exception as error:
            raise InvalidValue(
                f"The `{name}` of the semiring {self} failed on {operands!r:.200}: {error!r}. "
                "Correct it, or have its `parse` refuse such values."
            ) from error
        if any(lane != lane for lane in (result if isinstance(result, tuple) else [result])):
            raise InvalidValue(
                f"The `{name}` of the semiring {self} gave NaN on {operands!r:.200}. Correct it."
            )
        return result

    def plus(self, a: Any, b: Any) -> Any:
        return self._apply("plus", a, b)

    def times(self, a: Any, b: Any) -> Any:
        return self._apply("times", a, b)

    def star(self, a: Any) -> Any:
        return super().star(a) if self.functions.star is None else self._apply("star", a)

    def rank(self, a: Any) -> Any:
        return self._apply("rank", a)

    def equal(self, a: Any, b: Any) -> bool:
        if isinstance(a, tuple) and isinstance(b, tuple):
            return len(a) == len(b) and all(map(self.equal, a, b))
        return bool(a == b) or (isinstance(a, float) and isinstance(b, float) and isclose(a, b, rel_tol=1e-9))

    def parse(self, raw: Any) -> Any:
        try:
            value = self.from_json(raw if self.functions.parse is None else self.functions.parse(raw))
            # A value that breaks the claimed closure would send a search round a cycle for ever.
            keeps_laws = self.laws.closed != 0 or self.equal(self.plus(self.one, value), self.one)
        except Exception:
            raise ValueError from None
        if not keeps_laws:
            raise ValueError
        return value

    def from_json(self, raw: Any) -> Any:
        value = tuple(raw) if isinstance(raw, list) else raw
        if not self._is_numeric:
            return (
                frozenset(value) if isinstance(self.zero, frozenset) and isinstance(value, tuple) else value
            )
        if self.width is None:
            return parse_number(value)
        if not (isinstance(value, tuple) and len(value) == self.width):
            raise ValueError
        return tuple(map(parse_number, value))

    def members(self, value: Any) -> list[Any] | None:
        """Each item alone, padded as zero is, if those add up to the value: so it is with the k best."""
        if self.keeping is None:
            return None
        padding = self.zero[1:] if isinstance(value, tuple) else ()
        singles = [type(value)((item, *padding)) for item in value]
        try:
            members = sorted((single for single in singles if single != self.zero), key=self.rank)
            return members if reduce(self.plus, members, self.zero) == value else None
        except InvalidValue:
            return None

    @property
    def bound_domain(self) -> str | None:
        return self.domain if self.keeping is not None else super().bound_domain

    def read_bound(self, raw: Any) -> Bound:
        if self.keeping is None or (self.laws.idempotent and isinstance(raw, list | tuple)):
            return super().read_bound(raw)
        is_bare = self.functions.parse is None and not isinstance(raw, list | tuple)
        padding = self.zero[1:] if isinstance(self.zero, tuple) else ()
        return Bound(self.parse(type(self.zero)((raw, *padding)) if is_bare else raw), by_member=True)

    @cached_property
    def identity(self) -> str:
        """Memos of format 1 are found by this digest of the code. It cannot show that two are alike."""
        if self._is_versioned:
            return f"{self.name}:versioned"
        digest = hashlib.sha256(repr((self.zero, self.one, self.laws, self.unweighted)).encode())
        for function in vars(self.functions).values():
            digest.update(_definition(function))
        return f"{self.name}:{digest.hexdigest()}"

    @cached_property
    def _compiled(self) -> list[Any] | None:
        # With whole zero and one, the user means Python's integers, which floats would round.
        if not self._is_numeric or not any(type(lane) is float for lane in self._lanes):
            return None
        try:
            return compile_operations(self.width, vars(self.functions), self.laws.closed or 0)
        except Exception as error:
            _log.warning("The semiring %s runs uncompiled: %s", self, str(error).strip()[:400])
            return None

    def code(self, values: Sequence[Any]) -> Coding:
        if self._compiled is None or not are_exact(np.array(values, object).ravel().tolist()):
            return super().code(values)
        return _FloatRows(self, self._compiled, values)


def _definition(function: Any) -> bytes:
    function = getattr(function, "py_func", function)
    if not hasattr(function, "__code__"):
        return repr(function).encode()
    source = Path(getattr(sys.modules.get(function.__module__), "__file__", None) or "")
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    settings = [value for value in (*captured, *named) if isinstance(value, int | float | str | tuple)]
    text = repr((_instructions(function.__code__), settings, function.__defaults__)).encode()
    return text + (source.read_bytes() if source.is_file() else b"")


def _instructions(code: Any) -> Any:
    if not isinstance(code, CodeType):
        return code
    return code.co_code, code.co_names, [_instructions(constant) for constant in code.co_consts]


class _FloatRows(Coding):
    semiring: UserSemiring
    form: Foreign

    def __init__(self, semiring: UserSemiring, functions: list[Any], values: Sequence[Any]) -> None:
        self.semiring = semiring
        addresses = np.array([function.address for function in functions], np.int64)
        constants = self.encode([semiring.zero, semiring.one])
        best_first = semiring.laws.is_best_first and semiring.ranked
        form = Foreign(addresses, constants, np.zeros(1, np.bool_), best_first)
        super().__init__(semiring, form, self.encode(values))

    def encode(self, values: Sequence[Any]) -> Array:
        return np.array(values, np.float64).reshape(len(values), self.semiring.width or 1)

    def decode(self, rows: Array) -> list[Any]:
        if self.semiring.width is None:
            return [tidy(lane) for (lane,) in rows.tolist()]
        return [tuple(map(tidy, row)) for row in rows.tolist()]

    def ties(self, a: Array, b: Array) -> Mask:
        return ties(a, b)

    def holds(self, results: Array, limits: Limits) -> bool:
        return not self.form.failed[0]
