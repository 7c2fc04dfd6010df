"""How many steps the listing of paths may try for one question."""

from semipath.algorithms.work import cost_of_operation
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.semirings.operations import Form

DONE, NO_ROOM, OVER_BUDGET = range(3)
"""How a kernel ended."""

_DEAREST_STEP = 500


class Budget:
    """A step in a wide or uncompiled form counts as several."""

    def __init__(self, mode: str, control: Control) -> None:
        self.control, self._spent = control, 0
        if mode == "walk":
            self._what = 'There are too many walks to sift for `paths: "all"`'
            self._way_out = "Lower `path_limit`, bound the pattern's steps, ask with `paths: true`"
        else:
            self._what = f"There are too many paths for an exact answer with `mode` {mode}"
            self._way_out = "Bound the pattern's steps, as in {1,6}, give `within`, ask with `mode` walk"

    def left(self, form: Form) -> int:
        return min(self.control.limits.path_steps - self._spent, 2**62) // _price(form)

    def spend(self, form: Form, steps: int) -> None:
        self._spent += int(steps) * _price(form)

    def refusal(self) -> LimitExceeded:
        cause = f"{self._what}: the number of steps to try is"
        return self.control.limits.refusal("path_steps", f"{cause} higher", self._way_out)

    def check_memory(self, needed: int) -> None:
        what = f"{self._what}: their memory in bytes"
        self.control.limits.check("work_bytes", needed, what, self._way_out)


def _price(form: Form) -> int:
    return min(cost_of_operation(form), _DEAREST_STEP)
