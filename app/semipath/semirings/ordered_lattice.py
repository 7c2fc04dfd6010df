"""A finite distributive lattice that a user gives by its order."""

from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from itertools import combinations, pairwise
from typing import Any

from semipath.semirings.lattices import Lattice, coordinate_to_height, height_to_coordinate
from semipath.semirings.values import to_json


class OrderedLattice(Lattice):
    """⊕ is the join and ⊗ the meet, so higher is better: the top is one, the bottom zero."""

    def __init__(self, name: str, order: Iterable[Sequence[Hashable]], summary: str) -> None:
        self.name, self.summary = name, summary
        self._below = _down_sets([pair for chain in order for pair in pairwise(chain)])
        # By Birkhoff's theorem an element is the set of join-irreducibles below it, ⊕ is ∪, and ⊗ is ∩.
        irreducibles = [element for element in self._below if self._is_irreducible(element)]
        self._parts = {element: below.intersection(irreducibles) for element, below in self._below.items()}
        self._elements = {parts: element for element, parts in self._parts.items()}
        self._check_distributive()
        self.irreducible_chains = _fewest_chains(irreducibles, self._below)
        self._has_width(len(self.irreducible_chains))
        self.zero = self._elements[frozenset()]
        self.one = self.unweighted = self._elements[frozenset(irreducibles)]
        self.samples = list(self._below)[:12]
        self.domain = f"one of {list(self._below)}"
        self.identity = repr((name, sorted(repr((e, sorted(map(repr, b)))) for e, b in self._below.items())))
        self._by_json = {repr(to_json(element)): element for element in self._below}

    def _is_irreducible(self, element: Hashable) -> bool:
        lower = self._below[element] - {element}
        return any(self._below[other] == lower for other in lower)

    def _check_distributive(self) -> None:
        if len(self._below) < 2:
            raise ValueError("the order needs two elements or more")
        for a, b in combinations(self._below, 2):
            left, right = self._parts[a], self._parts[b]
            same_order = (left <= right, right <= left) == (a in self._below[b], b in self._below[a])
            if not (same_order and left | right in self._elements and left & right in self._elements):
                raise ValueError(
                    f"the order is no distributive lattice: look at the bounds of {a!r} and {b!r}"
                )

    def plus(self, a: Any, b: Any) -> Any:
        return self._elements[self._parts[a] | self._parts[b]]

    def times(self, a: Any, b: Any) -> Any:
        return self._elements[self._parts[a] & self._parts[b]]

    def parse(self, raw: Any) -> Any:
        try:
            return self._by_json[repr(to_json(raw))]
        except KeyError:
            raise ValueError from None

    def coordinates(self, value: Any) -> list[float]:
        parts = self._parts[value]
        return [
            height_to_coordinate(len(parts.intersection(chain)), len(chain))
            for chain in self.irreducible_chains
        ]

    def at(self, coordinates: Sequence[float]) -> Any:
        placed = zip(self.irreducible_chains, coordinates, strict=True)
        lower = [part for chain, place in placed for part in chain[: coordinate_to_height(place, len(chain))]]
        return reduce(self.plus, lower, self.zero)


def _down_sets(pairs: list[tuple[Hashable, Hashable]]) -> dict[Any, frozenset[Any]]:
    below = {element: {element} for pair in pairs for element in pair}
    for lower, upper in pairs:
        below[upper].add(lower)
    for middle in below:
        for elements in below.values():
            if middle in elements:
                elements |= below[middle]
    for lower, upper in pairs:
        if lower != upper and upper in below[lower]:
            raise ValueError(f"the order has a cycle through {lower!r} and {upper!r}")
    return {element: frozenset(elements) for element, elements in below.items()}


def _fewest_chains(elements: list[Any], below: dict[Any, frozenset[Any]]) -> list[list[Any]]:
    """Dilworth's cover, each chain ascending: a maximum matching pairs elements with their predecessors."""
    successor: dict[Any, Any] = {}

    def find_predecessor(upper: Any, tried: set[Any]) -> bool:
        for lower in elements:
            if lower != upper and lower in below[upper] and lower not in tried:
                tried.add(lower)
                if lower not in successor or find_predecessor(successor[lower], tried):
                    successor[lower] = upper
                    return True
        return False

    chains = [[element] for element in elements if not find_predecessor(element, set())]
    for chain in chains:
        while chain[-1] in successor:
            chain.append(successor[chain[-1]])
    return chains
