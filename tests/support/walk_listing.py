"""Every short walk of a small graph, with patterns and weights that read `prev` written again in Python."""

import re
from typing import NamedTuple


class Walk(NamedTuple):
    nodes: tuple
    edges: tuple

    @property
    def ends(self):
        return self.nodes[0], self.nodes[-1]

    @property
    def ids(self):
        return tuple(edge["id"] for edge in self.edges)

    def values(self, value):
        return [value(edge, prev) for edge, prev in zip(self.edges, ({}, *self.edges), strict=False)]


class Case(NamedTuple):
    """Each step is spelled by its type and a `y` or `n` for the `test`, and the walk must fit the `regex`."""

    text: str
    regex: str
    test: object


def _at(compare):
    return lambda edge, prev: None not in (edge["at"], prev.get("at")) and compare(edge["at"], prev["at"])


_later = _at(lambda own, before: own > before)
PATTERNS = [
    Case(". .[at > prev.at]{0,3}", "..(.y){0,3}", _later),
    Case(".[prev.at is null or prev.at + 1 >= at]{0,4}", "(.y){0,4}",
         lambda edge, prev: prev.get("at") is None or _at(lambda own, before: before + 1 >= own)(edge, prev)),
    Case("A (.[at > prev.at] B | A){1} .?", "A.(.yB.|A.)(..)?", _later),
    Case(". (.[at > prev.at] | . B){1} A?", "..(.y|..B.)(A.)?", _later),
    Case(". .[at < prev.at and w > 0]{1,3}", "..(.y){1,3}",
         lambda edge, prev: _at(lambda own, before: own < before)(edge, prev) and edge["w"] > 0),
    Case(". .[not at <= prev.at]{1,2}", "..(.y){1,2}", _later),
    Case(". .[at > prev.at and at <= prev.at + 2]{0,3}", "..(.y){0,3}", _at(lambda own, before: 0 < own - before <= 2)),
    Case(". .[type() <> type(prev) or line = prev.line]{0,3}", "..(.y){0,3}",
         lambda edge, prev: edge["type"] != prev.get("type") or edge["line"] == prev.get("line")),
]  # fmt: skip
WITHOUT_PREV = [
    Case(".{0,3} B?", "(..){0,3}(B.)?", _later),
    Case(".{1,4}", "(..){1,4}", _later),
    Case("(A .[w > 0] | B){0,2}", "(A..y|B.){0,2}", lambda edge, prev: edge["w"] > 0),
]
WEIGHTS = [
    ("w", lambda edge, prev: edge["w"]),
    ("w + case when line <> prev.line then 3 else 0 end",
     lambda edge, prev: edge["w"] + 3 * (prev.get("line", edge["line"]) != edge["line"])),
    ("abs(w - coalesce(prev.w, 0)) + coalesce(prev.at, 1)",
     lambda edge, prev: abs(edge["w"] - prev.get("w", 0)) + (1 if prev.get("at") is None else prev["at"])),
]  # fmt: skip


def random_edges(draw, nodes=5):
    def properties():
        at = draw.choice([None, *range(6), *range(6)])
        return {"w": draw.randrange(4), "at": at, "at2": draw.randrange(9), "line": draw.choice("xyz")}

    return [
        (draw.randrange(nodes), kind, draw.randrange(nodes), properties())
        for kind in ["A", "B", *draw.choices("AB", k=draw.randint(5, 9))]
    ]


def listed_walks(edges, pattern, undirected=False, mode="walk", longest=4, nodes=5):
    steps = []
    for row, (source, kind, target, properties) in enumerate(edges):
        ways = {(source, target), (target, source)} if undirected else {(source, target)}
        steps += [(*way, properties | {"id": f"r{row}", "type": kind}) for way in sorted(ways)]
    walks = level = [Walk((node,), ()) for node in range(nodes)]
    for _ in range(longest):
        level = [
            Walk((*walk.nodes, target), (*walk.edges, edge))
            for walk in level
            for source, target, edge in steps
            if source == walk.nodes[-1]
            and not (mode == "trail" and edge["id"] in walk.ids)
            and not (mode == "acyclic" and target in walk.nodes)
        ]
        walks = walks + level

    def spelled(edge, prev):
        return edge["type"] + "ny"[bool(pattern.test(edge, prev))]

    return [walk for walk in walks if re.fullmatch(pattern.regex, "".join(walk.values(spelled)))]
