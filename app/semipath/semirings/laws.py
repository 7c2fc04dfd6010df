"""What a semiring promises. Algorithms ask for laws, never for a semiring's name."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Laws:
    """The laws that a semiring claims beyond the axioms.

    commutative: a ⊗ b = b ⊗ a.
    idempotent: a ⊕ a = a.
    selective: a ⊕ b is a or b, so the natural order is total.
    closed: the least k with a⁰ ⊕ … ⊕ aᵏ⁺¹ = a⁰ ⊕ … ⊕ aᵏ; 0 says that 1 ⊕ a = 1.
    times_idempotent: a ⊗ a = a; with closed = 0, a distributive lattice.
    star: a* sums all powers of a.
    divergent: a* = 1* for every a but zero, and that value absorbs all others.
    """

    commutative: bool = False
    idempotent: bool = False
    selective: bool = False
    closed: int | None = None
    times_idempotent: bool = False
    star: bool = False
    divergent: bool = False

    def __post_init__(self) -> None:
        # Laws that follow from others need not be claimed.
        implied = {
            "idempotent": self.selective or self.closed == 0,
            "star": self.closed is not None or self.divergent,
            "commutative": self.is_lattice,
        }
        for name, holds in implied.items():
            if holds:
                object.__setattr__(self, name, True)

    @property
    def is_lattice(self) -> bool:
        return self.closed == 0 and self.times_idempotent

    @property
    def is_best_first(self) -> bool:
        """A longer walk is never better, and any two values compare."""
        return self.closed == 0 and self.selective
