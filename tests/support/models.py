"""Each semiring written a second time, as plainly as possible, for the oracle."""

import operator
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, inf, lcm

import semipath

STAR = ["node_elimination", "floyd_warshall", "index"]
CLOSED = ["mohri", *STAR]
ORDERED = ["dijkstra", *CLOSED]
CHAIN = ["multi_dijkstra", *ORDERED]
LATTICE = ["multi_dijkstra", *CLOSED]


def _exact(raw, number=None):
    return raw if abs(raw) == inf else Fraction(str(raw))


def _plain(value):
    """As the product shows it."""
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else float(value)
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


@dataclass(frozen=True)
class Model:
    """`value` reads an edge's raw value, given its number too. With no `raws`, edges have no weight."""

    spec: object
    raws: list | None
    zero: object
    one: object
    plus: Callable
    times: Callable
    algorithms: list
    value: Callable = _exact
    shown: Callable = _plain
    has_walks: bool = True
    absorbs: bool = False

    @property
    def fields(self):
        return {"semiring": self.spec} | ({} if self.raws is None else {"weight": "w"})


def _same(raw, number):
    return raw


def _top(k, distinct):
    def least(costs):
        return tuple(sorted(set(costs) if distinct else costs)[:k])

    return Model(
        {"name": "top_k", "k": k, "distinct": distinct}, [[1], [0], [2], [0.1], [0.2], [3, 1], [2, 2], []], (), (0,),
        lambda a, b: least(a + b), lambda a, b: least([x + y for x in a for y in b]), CLOSED,
        lambda raw, _: least(list(map(_exact, raw))),
    )  # fmt: skip


def _undominated(points):
    points = set(points)
    return tuple(sorted(p for p in points if not any(q != p and all(map(operator.le, q, p)) for q in points)))


def _absorbing(name, combine):
    def minimal(monomials):
        monomials = set(monomials)
        return {m for m in monomials if not any(n != m and not Counter(n) - Counter(m) for n in monomials)}

    return Model(
        name, None, set(), {()}, lambda a, b: minimal(a | b),
        lambda a, b: minimal(tuple(sorted(combine(x + y))) for x in a for y in b), CLOSED,
        lambda raw, number: {(f"r{number}",)}, lambda value: sorted(map(list, value)), has_walks=False, absorbs=True,
    )  # fmt: skip


def _polynomial_times(a, b):
    return sum(
        (Counter({tuple(sorted(x + y)): m * n}) for x, m in a.items() for y, n in b.items()), Counter()
    )


def _zero_first(times):
    return lambda a, b: 0 if 0 in (a, b) else times(a, b)


def _shortlex(a, b):
    return min(a, b, key=lambda word: (inf, "") if word is None else (len(word), word))


def _join_words(a, b):
    return None if None in (a, b) else a + b


def _triangle_plus(a, b):
    return (min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2]))


def _triangle_times(a, b):
    """Upper triangular 2 × 2 matrices under (min, +), which do not commute."""
    return (a[0] + b[0], min(a[0] + b[1], a[1] + b[2]), a[2] + b[2])


def _pair_times(a, b):
    return (a[0] + b[0], a[1] + b[1])


_LEVELS = ["open", "staff", "secret", inf]
_GRID = [(x, y) for x in range(3) for y in range(2)]

semipath.register_semiring(
    "shortlex", zero=None, one="", plus=_shortlex, times=_join_words, laws=semipath.Laws(selective=True, closed=0),
    samples=["a", "b", "ba"],
)  # fmt: skip
semipath.register_semiring(
    "triangles", zero=(inf, inf, inf), one=(0.0, inf, 0.0), plus=_triangle_plus, times=_triangle_times,
    laws=semipath.Laws(idempotent=True, closed=1), samples=[(1, 5, 2), (3, 1, 0), (0, 9, 4)],
)  # fmt: skip
semipath.register_semiring(
    "first_then_second", zero=(inf, inf), one=(0.0, 0.0), plus=min, times=_pair_times,
    laws=semipath.Laws(commutative=True, selective=True, closed=0), samples=[(1, 5), (1, 2), (0, 9)],
)  # fmt: skip
semipath.register_lattice(
    "grid",
    [(f"{x}{y}", f"{u}{v}") for x, y in _GRID for u, v in _GRID if u + v == x + y + 1 and u >= x and v >= y],
)

MODELS = {
    "boolean": Model("boolean", [True, True, False], False, True, operator.or_, operator.and_, CHAIN, _same),
    "tropical": Model("tropical", [1, 0, 2, 7, 0.1, 0.2, inf], inf, 0, min, operator.add, ORDERED),
    "tropical_huge": Model("tropical", [2**52 + 1, 1, 0, 2**52 + 3], inf, 0, min, operator.add, ORDERED),
    "security": Model("security", [1, 0, 2, 3.5, inf], inf, 0, min, max, CHAIN),
    "levels": Model(
        {"name": "security", "levels": _LEVELS[:3]}, _LEVELS[:3], inf, "open",
        lambda a, b: min(a, b, key=_LEVELS.index), lambda a, b: max(a, b, key=_LEVELS.index), CHAIN, _same,
    ),
    "widest": Model("widest", [1, 0, 2, 3.5, inf], 0, inf, max, min, CHAIN),
    "viterbi": Model("viterbi", [0.5, 1, 0.25, 0.75, 0], 0, 1, max, operator.mul, ORDERED),
    "top_k": _top(3, False),
    "top_k_distinct": _top(4, True),
    "counting": Model("counting", [1, 1, 0, 2], 0, 1, operator.add, operator.mul, STAR, _same, has_walks=False),
    "counting_huge": Model(
        "counting", [2**40 + 1, 3, 0, 2**62 + 1], 0, 1, operator.add, operator.mul, STAR, _same, has_walks=False
    ),
    "real": Model(
        "real", [1 / 32, 0, 1 / 64], 0, 1, operator.add, _zero_first(operator.mul), STAR, _same, has_walks=False
    ),
    "longest": Model(
        "longest", [-1, 0, 1, -3, 2, -inf], -inf, 0, max, lambda a, b: -inf if -inf in (a, b) else a + b, STAR, _same
    ),
    "features": Model(
        {"name": "features", "dimensions": ["min_max", "max_min"]}, [[1, 1], [2, 3], [0, 2], [3, 0], [inf, 4]],
        (inf, 0), (0, inf), lambda a, b: (min(a[0], b[0]), max(a[1], b[1])),
        lambda a, b: (max(a[0], b[0]), min(a[1], b[1])), LATTICE, lambda raw, _: tuple(raw),
    ),
    "divisors": Model({"name": "divisors", "n": 60}, [2, 3, 4, 5, 6, 15, 1, 60], 60, 1, gcd, lcm, LATTICE, _same),
    "subsets": Model(
        {"name": "subsets", "universe": ["c", "a", "b"]}, [["a", "b"], ["b", "c"], ["a"], [], ["a", "b", "c"]],
        set(), set("abc"), operator.or_, operator.and_, LATTICE, lambda raw, _: set(raw), sorted,
    ),
    "own_lattice": Model(
        "grid", [f"{x}{y}" for x, y in _GRID], "00", "21", lambda a, b: "".join(map(max, a, b)),
        lambda a, b: "".join(map(min, a, b)), LATTICE, _same,
    ),
    "pareto": Model(
        "pareto", [[1, 3], [3, 1], [2, 2], [0, 0], [0.1, 4]], (), ((0, 0),), lambda a, b: _undominated(a + b),
        lambda a, b: _undominated(_pair_times(x, y) for x in a for y in b), CLOSED,
        lambda raw, _: (tuple(map(_exact, raw)),),
    ),
    "posbool": _absorbing("posbool", set),
    "sorp": _absorbing("sorp", list),
    "polynomial": Model(
        "polynomial", None, Counter(), Counter({(): 1}), operator.add, _polynomial_times, STAR,
        lambda raw, number: Counter({(f"r{number}",): 1}),
        lambda value: [{"coefficient": n, "variables": list(m)} for m, n in sorted(value.items())], has_walks=False,
    ),
    "shortlex": Model("shortlex", ["a", "b", "ab", ""], None, "", _shortlex, _join_words, ORDERED, _same),
    "triangles": Model(
        "triangles", [[1, 5, 2], [3, 1, 0], [0, 9, 4]], (inf, inf, inf), (0, inf, 0), _triangle_plus, _triangle_times,
        CLOSED, lambda raw, _: tuple(raw), tuple, has_walks=False,
    ),
    "first_then_second": Model(
        "first_then_second", [[1, 5], [1, 2], [0, 3], [0, 0]], (inf, inf), (0, 0), min, _pair_times, ORDERED,
        lambda raw, _: tuple(raw), tuple,
    ),
}  # fmt: skip
