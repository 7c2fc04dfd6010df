"""`within`: keeps only what is at least as good as a threshold."""

from math import inf
from operator import le
from typing import Any

import numpy as np

from semipath.algorithms.rowwise import at_least, first_rank
from semipath.arrays import Array
from semipath.errors import InvalidRequest
from semipath.graph.weighted import set_zero
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.lattices import Lattice
from semipath.semirings.object_form import object_array
from semipath.semirings.pareto import Pareto
from semipath.semirings.top_k import TopK
from semipath.semirings.values import parse_number


def _threshold(semiring: Semiring, raw: Any) -> Any:
    return (parse_number(raw, 0),) if isinstance(semiring, TopK) else semiring.from_json(raw)


class Within:
    """`bound` is the rank past which a search may stop."""

    def __init__(self, coding: Coding, raw: Any) -> None:
        semiring = coding.semiring
        self._coding = coding
        if semiring.is_symbolic or not (semiring.laws.idempotent or isinstance(semiring, TopK)):
            raise InvalidRequest(
                f"`within` needs a semiring in which some values are better than others, and {semiring} is none. "
                "Leave it out, and filter the results."
            )
        try:
            self._value = _threshold(semiring, raw)
            self._row = coding.encode([self._value])
        except (ValueError, OverflowError):
            expected = "a number, 0 or more" if isinstance(semiring, TopK) else semiring.domain
            raise InvalidRequest(
                f"`within` is {raw!r:.200}, but for {semiring} it is {expected:.500}."
            ) from None
        self.bound: Any = inf
        if isinstance(semiring, Pareto):
            self.bound = max(map(sum, self._value), default=inf) * (1 + 1e-9)
        elif semiring.ranked and semiring.laws.closed is not None and not isinstance(semiring, Lattice):
            self.bound = first_rank(coding.form, self._row)

    def apply(self, values: Array) -> Array:
        """What falls short becomes zero. Of several costs or trade-offs, those that qualify stay."""
        semiring, form = self._coding.semiring, self._coding.form
        if isinstance(semiring, Pareto):
            return object_array([tuple(filter(self._qualifies, front)) for front in values])
        if isinstance(semiring, TopK):
            if values.ndim == 1:
                return object_array(
                    [tuple(cost for cost in costs if cost <= self._value[0]) for costs in values]
                )
            return np.where(values <= self._row[0, 0], values, inf)
        kept = values.copy()
        set_zero(form, kept, ~at_least(form, values, self._row))
        return kept

    def _qualifies(self, point: tuple[float, ...]) -> bool:
        return any(all(map(le, point, cap)) for cap in self._value)
