"""The rule instance that gave each tuple its best value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from semipath.arrays import Array, Offsets
from semipath.datalog.joins.machine import OPERANDS, PLAN_USED
from semipath.datalog.joins.plans import JoinPlan
from semipath.datalog.language.syntax import Rule


@dataclass(frozen=True)
class Reasons:
    """`instances` has one for each row of a stratum's shared table; `rows_of` says whose those rows became."""

    plans: Sequence[JoinPlan]
    instances: Array
    rows_of: Mapping[str, Offsets | slice]

    def behind(self, relation: str, row: int) -> tuple[Rule, list[tuple[str, int]]]:
        """The rule, and the relation and row of each positive atom in it that has a value."""
        rows = self.rows_of[relation]
        instance = self.instances[row if isinstance(rows, slice) else rows[row]].tolist()
        plan, premises = self.plans[instance[PLAN_USED]], []
        for (name, base, stride), place in zip(plan.operands, instance[OPERANDS:], strict=False):
            own_rows, found = self.rows_of.get(name), (place - base) // stride
            premises.append(
                (name, int(np.searchsorted(own_rows, found)) if isinstance(own_rows, np.ndarray) else found)
            )
        return plan.rule, premises
