"""Dijkstra's search with no heap, for the fewest steps: where all cost the same, the first walk to arrive is best."""

from semipath.product.step_table import CONSTANT
from semipath.search.dijkstra import Dijkstra
from semipath.search.problem import Problem, Rows
from semipath.search.tasks import Tasks
from semipath.semirings.rowwise import nonzero
from semipath.semirings.scalar_forms import MinPlus


class _Unranked(MinPlus):
    """All its costs have one rank, and Dijkstra's search takes vertices that tie in the order of their arrival."""

    def order(self, a: float) -> float:
        return 0.0


class BreadthFirst(Dijkstra):
    @staticmethod
    def suits(problem: Problem) -> bool:
        """A step may be closed, but no other has a cost of its own. Only ranks could stop the search at a bound."""
        form, table = problem.weighted.coding.form, problem.weighted.table
        is_constant = table.shift == CONSTANT and not nonzero(form, table.patch).any()
        return type(form) is MinPlus and is_constant and not problem.has_bound

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        return self.from_one_end(tasks, backward, _Unranked(), self.weighted.table)
