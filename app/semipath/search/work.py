"""Estimates work in operations on single numbers, to refuse what would not end in reasonable time."""

from semipath.compiling import Interpreted
from semipath.limits import Limits
from semipath.semirings.operations import Form

_UNCOMPILED_COST = 2000


def cost_of_operation(form: Form) -> int:
    if isinstance(form, Interpreted):
        return _UNCOMPILED_COST
    zero = form.zeros(1)
    return 1 if zero.ndim == 1 else 4 * int(zero.size)


def check_work(form: Form, operations: float, what: str, limits: Limits) -> None:
    way_out = "Let `algorithm` be auto, narrow the pattern or the endpoints"
    limits.check("work", operations * cost_of_operation(form), f"The estimated work of {what}", way_out)
