"""Runs one search for each of many starts, in compiled code, and collects the rows.

A search is a NamedTuple of scratch space with a method `run`. It records what it finds in `Findings`, and
leaves its scratch space as it found it, so that the next search costs only what it visits.
"""

from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.product.view import View
from semipath.search.problem import Rows
from semipath.semirings.operations import Form, add, by_class, clear, copy, is_zero

# Below this share of the candidates, listing what was found and sorting it beats scanning them all.
_SPARSE_SHARE = 16


class Tasks(NamedTuple):
    """Number t looks from starts[t] for the ascending goals[first_goal[t] : last_goal[t]], or for every node."""

    starts: Indices
    first_goal: Offsets
    last_goal: Offsets
    goals: Indices
    everywhere: bool

    def part(self, begin: int, end: int) -> "Tasks":
        return Tasks(self.starts[begin:end], self.first_goal[begin:end], self.last_goal[begin:end], *self[3:])


class Task(NamedTuple):
    """One of them, as a search sees it."""

    arcs: View
    start: int
    goals: Indices
    everywhere: bool
    bound: Any
    stop: StopFlag


class Findings(NamedTuple):
    """`found` has a value for each node, and the first of `reached` list those where it is not zero."""

    found: Array
    reached: Indices
    is_goal: Mask


def new_findings(form: Form, node_count: int) -> Findings:
    return Findings(form.zeros(node_count), np.empty(node_count, np.int32), np.zeros(node_count, np.bool_))


@by_class
def run(search: Any, form: Form, task: Task, findings: Findings) -> int:
    """Returns how many nodes it reached."""
    return int(search.run(form, task, findings))


@routine
def record(
    form: Form, task: Task, findings: Findings, reached: int, node: int, values: Array, row: int
) -> int:
    """Add values[row] to the node's value, if it is wanted."""
    if task.everywhere or findings.is_goal[node]:
        was_zero = is_zero(form, findings.found, node)
        add(form, findings.found, node, values, row)
        if was_zero and not is_zero(form, findings.found, node) and reached < len(findings.reached):
            findings.reached[reached] = node
            reached += 1
    return reached


@routine
def _hand_over(form: Form, findings: Findings, start: int, node: int, rows: Rows, written: int) -> int:
    if is_zero(form, findings.found, node):
        return written
    rows.sources[written], rows.targets[written] = start, node
    copy(form, rows.values, written, findings.found, node)
    clear(form, findings.found, node)
    return written + 1


@routine
def _mark_goals(findings: Findings, tasks: Tasks, task: int, mark: bool) -> None:
    for place in range(tasks.first_goal[task], tasks.last_goal[task]):
        findings.is_goal[tasks.goals[place]] = mark


@kernel
def run_tasks(
    form: Form, search: Any, view: View, tasks: Tasks, bound: Any, findings: Findings, rows: Rows,
    stop: StopFlag,
) -> tuple[int, int, bool]:  # fmt: skip
    """Until `rows` might overflow. Returns the tasks done, the rows written, and whether those are sorted."""
    done, written, in_order = 0, 0, True
    _mark_goals(findings, tasks, 0, True)
    marked = 0
    while done < len(tasks.starts) and not stopped(stop):
        start, goals = tasks.starts[done], tasks.goals[tasks.first_goal[done] : tasks.last_goal[done]]
        candidates = len(findings.reached) if tasks.everywhere else len(goals)
        if written + candidates > len(rows.sources):
            break
        if tasks.first_goal[done] != tasks.first_goal[marked]:
            _mark_goals(findings, tasks, marked, False)
            _mark_goals(findings, tasks, done, True)
            marked = done
        reached = run(search, form, Task(view, start, goals, tasks.everywhere, bound, stop), findings)
        if reached * _SPARSE_SHARE < candidates:
            in_order &= reached <= 1
            for place in range(reached):
                written = _hand_over(form, findings, start, findings.reached[place], rows, written)
        else:
            for place in range(candidates):
                written = _hand_over(
                    form, findings, start, place if tasks.everywhere else goals[place], rows, written
                )
        done += 1
    _mark_goals(findings, tasks, marked, False)
    return done, written, in_order
