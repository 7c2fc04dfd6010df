"""A product with a semiring value on each arc."""

from functools import cached_property
from typing import Any

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.graph.product import Product
from semipath.semirings.base import Coding
from semipath.semirings.operations import Form

_NO_EDGES = np.zeros(0, np.int32)


def nonzero(form: Form, values: Array) -> Mask:
    zero = form.zeros(1)
    differs = values != (zero if values.ndim == 1 else zero[:, : values.shape[1]])
    return np.asarray(differs if values.ndim == 1 else differs.any(axis=1), np.bool_)


def set_zero(form: Form, values: Array, rows: Array) -> None:
    zero = form.zeros(1)
    values[rows] = zero if values.ndim == 1 else zero[:, : values.shape[1]]


class Weighted:
    """`coding.values` has a row for each of `product.edges`; those at the places `removed` count as zero.

    `attached` holds what algorithms compute from these very values, such as an index's factors.
    """

    def __init__(self, product: Product, coding: Coding, removed: Indices = _NO_EDGES) -> None:
        self.product = product
        self.coding = coding
        self.removed = removed
        self.attached: dict[object, Any] = {}
        self._arc_values: dict[bool, Array] = {}

    def recoded(self, coding: Coding) -> "Weighted":
        return self if coding is self.coding else Weighted(self.product, coding, self.removed)

    def without(self, place: int) -> "Weighted":
        return Weighted(self.product, self.coding, np.append(self.removed, np.int32(place)))

    def form(self, backward: bool) -> Form:
        """A search from targets meets a walk's edges last to first, and ⊗ need not commute."""
        return self.coding.form.opposite() if backward else self.coding.form

    @cached_property
    def edge_values(self) -> Array:
        values = self.coding.values
        if len(self.removed):
            values = values.copy()
            set_zero(self.coding.form, values, self.removed)
        return values

    @cached_property
    def open_edges(self) -> Mask:
        return nonzero(self.coding.form, self.edge_values)

    def arc_values(self, backward: bool) -> Array:
        if backward not in self._arc_values:
            self._arc_values[backward] = self.edge_values.take(
                self.product.direction(backward).steps >> 1, axis=0
            )
        return self._arc_values[backward]

    @property
    def nbytes(self) -> int:
        parts = [self.coding.values, *list(self._arc_values.values()), *list(self.attached.values())]
        return sum(getattr(part, "nbytes", 0) for part in parts)
