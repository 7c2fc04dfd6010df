"""Small passes over rows of values, in any form."""

from typing import Any

import numpy as np

from semipath.arrays import Array, Mask, Offsets
from semipath.compiling import kernel, routine
from semipath.semirings.operations import Form, add, add_product, copy, multiply, rank, set_one


def total(form: Form, values: Array) -> Array:
    """One row: the ⊕ of them all."""
    if len(values) == 1:
        return values
    result = form.zeros(1)
    _add_all(form, values, result)
    return result


def running_products(form: Form, values: Array, starts: Offsets) -> Array:
    """The ⊗ of the values so far, begun afresh at each of the rows `starts`."""
    results = form.zeros(len(values))
    is_start = np.zeros(len(values) + 1, np.bool_)
    is_start[starts] = True
    _multiply_along(form, values, is_start, results)
    return results


def each_plus(form: Form, values: Array, other: Array) -> Array:
    """Each value ⊕ the one row of `other`."""
    sums = values.copy()
    _add_to_each(form, sums, other)
    return sums


def nonzero(form: Form, values: Array) -> Mask:
    differs = values != zero_like(form, values)
    return np.asarray(differs if values.ndim == 1 else differs.any(axis=1), np.bool_)


def zero_like(form: Form, values: Array) -> Array:
    """One row. Values that are only read may be narrower than the form's own."""
    zero = form.zeros(1)
    return zero if values.ndim == 1 else np.ascontiguousarray(zero[:, : values.shape[1]])


def one_of(form: Form) -> Array:
    row = form.zeros(1)
    _set_one(form, row)
    return row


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
def _add_to_each(form: Form, values: Array, other: Array) -> None:
    for row in range(len(values)):
        add(form, values, row, other, 0)


@kernel
def _set_one(form: Form, row: Array) -> None:
    set_one(form, row, 0)
