"""What an algorithm says of itself. The planner knows nothing else about it."""

from collections.abc import Callable
from dataclasses import dataclass

from semipath.product.weighted import Weighted
from semipath.search.problem import Problem
from semipath.search.solver import Solver
from semipath.semirings.base import Semiring

IsAcyclic = Callable[[], bool]
"""Whether no cycle lies on a matching walk. It may have to look at the graph, so ask it last."""


@dataclass(frozen=True)
class Algorithm:
    """`lacks` names the law for want of which it would give a wrong value, and `suits` why `auto` should take it.

    Both give None otherwise, and change nothing. `suits` gets no problem where only the laws are known.
    `recode` gives the values in a coding that it can work in. For one that builds something first, `prepare` is
    called once `auto` has chosen it, and may decline; `passed_over` once `auto` has solved a problem without it;
    and `remark` tells the plan of another algorithm how far it is. It answers for its `modes` alone, and one for
    walks also where the mode changes nothing.
    """

    name: str
    lacks: Callable[[Semiring, IsAcyclic], str | None]
    suits: Callable[[Semiring, Problem | None], str | None]
    start: Callable[[Problem], Solver]
    recode: Callable[[Weighted], Weighted] | None = None
    prepare: Callable[[Problem], bool] | None = None
    passed_over: Callable[[Problem], None] | None = None
    remark: Callable[[Problem], str | None] | None = None
    modes: frozenset[str] = frozenset({"walk"})


def lacks_zero_closure(semiring: Semiring) -> str | None:
    if semiring.laws.closed == 0:
        return None
    return "it needs a 0-closed semiring (1 ⊕ a = 1), where a longer walk is never better"


def lacks_star_for_cycles(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    if semiring.laws.star or is_acyclic():
        return None
    return "it needs a star that sums all powers, as a cycle lies on a matching walk"


def why_no_search(semiring: Semiring) -> str:
    if semiring.is_symbolic:
        return f"{semiring} is held as a circuit of all matching walks"
    return f"{semiring} is not k-closed"


def written_out(weighted: Weighted) -> Weighted:
    """For an algorithm that must see when a value stops changing, which a circuit never does."""
    return weighted.recoded(weighted.coding.written_out())


def ordered(weighted: Weighted) -> Weighted:
    """For an algorithm that must compare any two values."""
    return weighted if weighted.semiring.ranked or weighted.semiring.chains else weighted.as_objects()
