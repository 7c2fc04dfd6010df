"""Counts work in operations on single numbers, to refuse what would not end in reasonable time."""

from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.product.costs import cost_of_operation
from semipath.search.problem import Problem
from semipath.semirings.operations import Form

DONE, NO_ROOM, OVER_BUDGET = range(3)
"""How a kernel ended."""

_DEAREST_STEP = 500


class StepBudget:
    """The steps that one question may try in search of paths. One in a wide or uncompiled form counts as several."""

    def __init__(
        self, mode: str, control: Control, stops_at_bound: bool = False, is_limited: bool = True
    ) -> None:
        self.control, self._left = control, min(control.limits.path_steps, 2**62) if is_limited else 2**62
        if mode == "walk":
            self._what = 'There are too many walks to sift for `paths: "all"`'
            self._way_out = "Lower `path_limit`, bound the pattern's steps, ask with `paths: true`"
        else:
            self._what = f"There are too many paths for an exact answer with `mode` {mode}"
            within = "give `within`, " * stops_at_bound
            self._way_out = f"Bound the pattern's steps, as in {{1,6}}, {within}ask with `mode` walk"

    @classmethod
    def of(cls, problem: Problem) -> "StepBudget":
        semiring, mode = problem.weighted.semiring, "walk" if problem.mode is None else problem.mode.name
        return cls(mode, problem.control, semiring.ranked and semiring.laws.closed is not None)

    def left(self, form: Form) -> int:
        return self._left // _price(form)

    def spend(self, form: Form, steps: int) -> None:
        self._left -= int(steps) * _price(form)

    def refusal(self, limit: str = "path_steps", cause: str = "the steps to try go on") -> LimitExceeded:
        return self.control.limits.refusal(limit, f"{self._what}: {cause}", self._way_out)

    def check_memory(self, needed: int) -> None:
        what = f"{self._what}: their memory in bytes"
        self.control.limits.check("work_bytes", needed, what, self._way_out)


def _price(form: Form) -> int:
    return min(cost_of_operation(form), _DEAREST_STEP)
