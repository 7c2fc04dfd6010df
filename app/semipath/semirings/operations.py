"""The operations that algorithms are written against.

A form is a semiring as kernels see it. Its values live in arrays, one a row, so a number, a vector and a
Python object are all handled alike: an operation takes an array and a row for each operand. The row that it
writes must not be one that it reads as another operand.

A compiled form derives from a NamedTuple. Numba picks the method from its class at compile time, so the operation
inlines and each form gets machine code of its own in the disk cache. An `Interpreted` form runs the same
kernels as plain Python.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from numba.extending import overload

from semipath.arrays import Array
from semipath.compiling import INLINED, routine


class Form(Protocol):
    """The functions of the same names below say what these do, and kernels call those."""

    def zeros(self, rows: int) -> Array: ...
    def opposite(self) -> "Form":
        """The same with ⊗'s operands swapped."""

    def clear(self, into: Array, row: int) -> None: ...
    def set_one(self, into: Array, row: int) -> None: ...
    def is_zero(self, a: Array, i: int) -> Any: ...
    def copy(self, into: Array, row: int, a: Array, i: int) -> None: ...
    def add(self, into: Array, row: int, a: Array, i: int) -> Any: ...
    def add_product(self, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> Any: ...
    def close(self, into: Array, row: int, a: Array, i: int) -> None: ...
    def rank(self, a: Array, i: int) -> Any: ...
    def settled_rank(self, a: Array, i: int) -> Any: ...


F = TypeVar("F", bound=Callable[..., Any])


def by_class(operation: F) -> F:
    """In compiled code, calls go to the method of this name on the class of the first argument."""

    def choose(form: Any, *operands: Any) -> Any:
        return getattr(form.instance_class, operation.__name__)

    overload(operation, jit_options=INLINED, strict=False)(choose)
    return operation


@by_class
def clear(form: Form, into: Array, row: int) -> None:
    form.clear(into, row)


@by_class
def set_one(form: Form, into: Array, row: int) -> None:
    form.set_one(into, row)


@by_class
def is_zero(form: Form, a: Array, i: int) -> bool:
    return bool(form.is_zero(a, i))


@by_class
def copy(form: Form, into: Array, row: int, a: Array, i: int) -> None:
    form.copy(into, row, a, i)


@by_class
def add(form: Form, into: Array, row: int, a: Array, i: int) -> bool:
    """into[row] ⊕= a[i]; true if that changed it."""
    return bool(form.add(into, row, a, i))


@by_class
def add_product(form: Form, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> bool:
    """into[row] ⊕= a[i] ⊗ b[j]; true if that changed it."""
    return bool(form.add_product(into, row, a, i, b, j))


@by_class
def close(form: Form, into: Array, row: int, a: Array, i: int) -> None:
    """into[row] = a[i]*."""
    form.close(into, row, a, i)


@by_class
def rank(form: Form, a: Array, i: int) -> Any:
    """A queue's key: lower is better, and in a k-closed semiring ⊗ never lowers it."""
    return form.rank(a, i)


@by_class
def settled_rank(form: Form, a: Array, i: int) -> Any:
    """No value of this rank or above can change a[i]; infinite where none can be ruled out."""
    return form.settled_rank(a, i)


@routine
def multiply(form: Form, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> None:
    clear(form, into, row)
    add_product(form, into, row, a, i, b, j)
