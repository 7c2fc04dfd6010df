"""Networks whose answers are known, as edges for `graph_of`."""

import random

from tests.support.oracle import Case

PATTERNS = [
    ("*", "."),
    ("+", "."),
    ("*", (" ", ".", ".")),
    (" ", ("*", "A"), ("*", "B")),
    ("*", ("|", ".", ("^", "A"))),
    (" ", ("*", "."), (" ", "B", ("*", ("^", ".")))),
    (" ", ("{2}", ("{0,2}", ".")), "."),
    (" ", ("*", "."), (" ", "A[x = 1]", ("*", "."))),
]
TIMES = {"values": "times", "probabilities": "chances"}


def random_case(seed, edges, timed=False):
    """From node 0 to node 1, which are seldom neighbours, so that most relationships matter."""
    draw = random.Random(seed)
    nodes = draw.randint(3, 2 + edges // 2)

    def edge():
        ends = draw.choices(range(nodes), k=2) if draw.random() < 0.15 else draw.sample(range(nodes), 2)
        if set(ends) == {0, 1}:
            ends[draw.randrange(2)] = 2
        times = {1: 1.0}
        if timed:
            times = dict(
                zip(
                    draw.sample(range(6), 3),
                    draw.choice([[1.0], [0.25, 0.75], [0.5, 0.2, 0.3]]),
                    strict=False,
                )
            )
        chance = draw.choice([0.5, 0.5, 0.9, 1.0, draw.random(), draw.random(), 1.0 if timed else 0.0])
        return ends[0], draw.choice("AAB"), ends[1], draw.choice([0, 1]), (chance, times)

    return Case(nodes, [edge() for _ in range(edges)], draw.choice(PATTERNS), draw.random() < 0.5)


def grid(rows, columns, properties=None):
    """One relationship between neighbours; the corners are 0 and rows * columns - 1."""
    return [
        (row * columns + column, "R", (row + down) * columns + column + 1 - down, properties or {})
        for row in range(rows)
        for column in range(columns)
        for down in (0, 1)
        if row + down < rows and column + 1 - down < columns
    ]


def ladder_chance(rungs, p):
    """Corner to opposite corner of grid(rungs, 2), undirected, by following which ends of a rung are reached."""
    q = 1 - p
    both, near, far = p, q, 0
    for _ in range(rungs - 1):
        only_near, only_far = both * p * q + near * p, both * p * q + far * p
        both, near, far = both * p * p + (only_near + only_far) * p, only_near * q, only_far * q
    return both + far
