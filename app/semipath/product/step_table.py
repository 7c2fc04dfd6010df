"""A value for each step: one array for the graph, and a short list of exceptions.

A step is 2 × a relationship's row, plus 1 if it is walked against the relationship's direction.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from semipath.arrays import Array, Indices
from semipath.graph.rows import NO_ROWS

BY_STEP, BY_EDGE, CONSTANT = 0, 1, 31
"""How far a step is shifted to give its row."""

BASE, BASE_STRIDE, SHIFT, ROW_BYTES, PATCHED, PATCH_COUNT, PATCH, PATCH_STRIDE = range(8)
"""The places in a descriptor."""


def both_ways(edges: Array) -> Indices:
    steps: Indices = (edges + edges).astype(np.int32, copy=False).repeat(2)
    steps[1::2] += 1
    return steps


@dataclass(frozen=True, eq=False)
class StepTable:
    """`patch` has a row for each of the ascending `steps`, among which are all that `base` is too short for."""

    base: Array
    shift: int
    steps: Indices
    patch: Array

    @classmethod
    def of(cls, base: Array, shift: int) -> "StepTable":
        return cls(base, shift, NO_ROWS, base[:0])

    def patched(self, steps: Indices, rows: Array) -> "StepTable":
        """`rows` has one for each of `steps`, or one for all."""
        if not len(steps):
            return self
        rows = np.broadcast_to(rows, (len(steps), *rows.shape[1:]))
        every, first = np.unique(np.concatenate([steps, self.steps]), return_index=True)
        return replace(self, steps=every, patch=np.concatenate([rows, self.patch])[first])

    def mapped(self, change: Callable[[Array], Array]) -> "StepTable":
        return replace(self, base=change(self.base), patch=change(self.patch))

    def take(self, steps: Array) -> Array:
        places = steps >> self.shift
        if self.base.flags.c_contiguous:
            rows = self.base.take(places, axis=0, mode="clip")
        else:
            # `take` would copy the whole of a lattice's chain first.
            rows = self.base[np.minimum(places, len(self.base) - 1)]
        if len(self.steps):
            places = self.steps.searchsorted(steps.astype(np.int32, copy=False))
            is_patched = self.steps.take(places, mode="clip") == steps
            rows[is_patched] = self.patch[places[is_patched]]
        return rows

    def row(self, step: int) -> Any:
        if len(self.steps):
            place = int(self.steps.searchsorted(np.int32(step)))
            if place < len(self.steps) and self.steps[place] == step:
                return self.patch[place]
        return self.base[step >> self.shift]

    @cached_property
    def _descriptor(self) -> Array:
        base, patch = self.base, self.patch
        # Python's objects are counted by reference, so compiled code must not copy them.
        row_bytes = 0 if base.dtype == object else base[:1].nbytes
        head = (base.ctypes.data, base.strides[0], self.shift, row_bytes)
        return np.array((*head, self.steps.ctypes.data, len(self.steps), patch.ctypes.data, patch.strides[0]))

    @cached_property
    def address(self) -> int:
        return int(self._descriptor.ctypes.data)


ALL_OPEN = StepTable.of(np.ones(1, np.bool_), CONSTANT)
