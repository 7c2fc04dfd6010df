"""Small passes over rows of values, in any form."""

from typing import Any

import numpy as np

from semipath.arrays import Array, Mask, Offsets
from semipath.compiling import kernel, routine
from semipath.semirings.operations import Form, add, add_product, copy, multiply, rank


def total(form: Form, values: Array) -> Array:
    """One row: the ⊕ of them all."""
    if len(values) == 1:
        return values
    result: Array = form.zeros(1)
    _add_all(form, values, result)
    return result


def running_products(form: Form, values: Array, starts: Offsets) -> Array:
    """The ⊗ of the values so far, begun afresh at each of the rows `starts`."""
    results: Array = form.zeros(len(values))
    is_start = np.zeros(len(values) + 1, np.bool_)
    is_start[starts] = True
    _multiply_along(form, values, is_start, results)
    return results


def at_least(form: Form, values: Array, threshold: Array) -> Mask:
    """Where a value is at least as good as the threshold's one row: adding that changes nothing."""
    verdicts = np.empty(len(values), np.bool_)
    _compare(form, values, threshold, form.zeros(1), verdicts)
    return verdicts


@routine
def add_left_multiples(form: Form, into: Array, factor: Array, row: int, values: Array) -> None:
    """into[i] ⊕= factor[row] ⊗ values[i], in a loop that the compiler turns into vector instructions."""
    for place in range(len(values)):
        add_product(form, into, place, factor, row, values, place)


@routine
def add_right_multiples(form: Form, into: Array, values: Array, factor: Array, row: int) -> None:
    for place in range(len(values)):
        add_product(form, into, place, values, place, factor, row)


@kernel
def first_rank(form: Form, values: Array) -> Any:
    return rank(form, values, 0)


@kernel
def _add_all(form: Form, values: Array, result: Array) -> None:
    for row in range(len(values)):
        add(form, result, 0, values, row)


@kernel
def _multiply_along(form: Form, values: Array, is_start: Mask, results: Array) -> None:
    for row in range(len(values)):
        if is_start[row]:
            copy(form, results, row, values, row)
        else:
            multiply(form, results, row, results, row - 1, values, row)


@kernel
def _compare(form: Form, values: Array, threshold: Array, spare: Array, verdicts: Mask) -> None:
    for row in range(len(values)):
        copy(form, spare, 0, values, row)
        verdicts[row] = not add(form, spare, 0, threshold, 0)
