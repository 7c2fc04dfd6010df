"""Which of a question's matching walks must be read: all of them, or only those that are good enough to matter."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from semipath.arrays import Indices
from semipath.control import Control
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph
from semipath.language.expressions.folding import Folded
from semipath.product.weights import Weights
from semipath.query.execute import Wanted, run
from semipath.query.prepare import bound_of, question_of
from semipath.query.query import ProvenanceQuery
from semipath.query.scope import NEED_BEST_WALKS, Scope
from semipath.semirings.base import Semiring
from semipath.semirings.numeric import NumberSemiring, Tropical
from semipath.semirings.ties import at_most
from semipath.semirings.top_k import TopK
from semipath.store.reading.fetching import Fetcher

_COSTS = Tropical()


class Faulty(Exception):
    """A weight or a filter fails on what was read. Only all matching walks can tell whether that is an error."""


@dataclass
class Goal:
    """Walks are ranked in `semiring`, by their `weights` or else by one value for every `step`.

    One that is worse than `bound` does not matter, and neither does one that is no better than the `worst` row.
    `with_ties` says that one which ties with that row does. By default every walk matters.
    """

    semiring: Semiring = _COSTS
    weights: Weights | None = None
    step: Any = 1
    bound: Any = None
    worst: Any = None
    with_ties: bool = False
    goes_by_rows: bool = False

    @classmethod
    def of(cls, scope: Scope, weights: Weights, has_both_ends: bool, fetcher: Fetcher) -> Self:
        """It stops early only where a longer walk is never better, and Neo4j has found no weight that is at fault."""
        query, within, what_if = scope.query, scope.arguments.within, scope.arguments.what_if
        if not (
            scope.is_for_answer
            and isinstance(query, ProvenanceQuery)
            and query.fields.keys() <= NEED_BEST_WALKS
        ):
            return cls()
        semiring = _COSTS if isinstance(query.semiring, TopK) else query.semiring
        goes_by_rows = query.per is None and has_both_ends
        is_ranked = semiring.laws.is_best_first and semiring.ranked and not semiring.takes_several_weights
        if not (is_ranked and (goes_by_rows or within is not None)) or (
            what_if and (what_if.set or what_if.add)
        ):
            return cls()
        goal = cls(semiring, with_ties=query.most_paths is not None, goes_by_rows=goes_by_rows)
        if within is not None:
            bound = bound_of(query.semiring, within)
            goal.bound = bound.value[0] if isinstance(query.semiring, TopK) else bound.value
        with suppress(ValueError):
            if not weights.parts:
                goal.step = semiring.parse(
                    semiring.unweighted if weights.default is None else weights.default
                )
                return goal
            if (
                isinstance(semiring, NumberSemiring)
                and (extremes := _extremes(weights, scope, fetcher)) is not None
            ):
                for raw in extremes:
                    semiring.parse(raw)
                goal.weights, goal.step = weights, semiring.one
                return goal
        return cls()

    @property
    def stops_early(self) -> bool:
        return self.goes_by_rows or self.bound is not None

    def matters(self, value: Any) -> bool:
        rank = self.semiring.rank
        if self.bound is not None and not at_most(rank(value), rank(self.bound)):
            return False
        if self.worst is None:
            return True
        return (
            at_most(rank(value), rank(self.worst)) if self.with_ties else bool(rank(value) < rank(self.worst))
        )

    def values(self, snapshot: Callable[[], Snapshot], steps: Indices, control: Control) -> list[Any]:
        if self.weights is None:
            return [self.step] * len(steps)
        column, failed, _ = self.weights.evaluated(self.weights.parts[0], snapshot(), steps, control)
        with suppress(ValueError):
            default, parse = self.weights.default, self.semiring.parse
            values = [parse(default if raw is None else raw) for raw in column.to_list()]
            if not len(failed):
                return values
        raise Faulty

    def tighten(self, scope: Scope, snapshot: Snapshot, control: Control) -> None:
        """Has the engine answer on what was read so far. It alone knows of `prev`, `via`, modes and removals."""
        assert isinstance(scope.query, ProvenanceQuery)
        question = question_of(MemoryGraph(snapshot), scope.query, scope.arguments, control)
        solution = run(question, question.problem(control), Wanted())
        values = solution.coding.expand(solution.rows.values, control)
        if isinstance(semiring := question.semiring, TopK):
            values = [costs[-1] if len(costs) == semiring.k else _COSTS.zero for costs in values]
        if len(values) == question.endpoints.pair_count:
            self.worst = max(values, key=self.semiring.rank, default=self.semiring.one)


def _extremes(weights: Weights, scope: Scope, fetcher: Fetcher) -> list[Any] | None:
    """The least and the greatest weight of the pattern's types; NaN is greatest. None if Neo4j cannot tell them."""
    translator, cases = fetcher.translator("weight"), []
    for type_name, formula in weights.parts[0].formulas:
        root = Folded(formula.expression, scope.arguments.parameters, False).root
        if (number := translator.number(root, {"edge": "r", "from": "a", "to": "b"})) is None:
            return None
        test = "true" if type_name is None else f"type(r) = {translator.given(type_name)}"
        cases.append(f"WHEN {test} THEN {number}")
    if not cases or not (weights.default is None or type(weights.default) in (int, float)):
        return None
    pattern = f"(a)-{translator.relationship(fetcher.type_names)}-{'' if weights.reads.uses_ends else '>'}(b)"
    default = "0.0 / 0.0" if weights.default is None else translator.given(float(weights.default))
    query = f"MATCH {pattern} WITH coalesce(CASE {' '.join(cases)} END, {default}) AS w RETURN min(w), max(w)"
    found = fetcher.survey(query, translator.parameters)
    return found and [raw for raw in found if raw is not None]
