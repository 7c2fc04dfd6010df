"""Lists the paths of a small multigraph one by one, and holds answers against them."""

import math
import re
from collections import Counter, defaultdict
from typing import NamedTuple

import pytest

import semipath
from tests.support.graphs import graph_of

# Each pattern with a regular expression over types; lower case is against the direction.
PATTERNS = {
    ".*": "[AB]*", ".+": "[AB]+", ".{1,3}": "[AB]{1,3}", ".{2,}": "[AB]{2,}", ".{4}": "[AB]{4}", "A* B": "A*B",
    "A* B*": "A*B*", "(A B)+": "(AB)+", "A? ^B .*": "A?b[AB]*", "(A|^A)+": "[Aa]+", ".* B .*": "[AB]*B[AB]*",
    ". .[v >= prev.v]*": "[AB]+",
}  # fmt: skip


class Path(NamedTuple):
    nodes: tuple
    edges: tuple
    word: str


def is_allowed(mode, nodes, edges):
    is_trail, is_acyclic = len(set(edges)) == len(edges), len(set(nodes)) == len(nodes)
    is_cycle = is_trail and nodes[0] == nodes[-1] and len(set(nodes)) == len(nodes) - 1
    return {
        "walk": len(edges) <= 4,
        "trail": is_trail,
        "acyclic": is_acyclic,
        "simple": is_acyclic or is_cycle,
    }[mode]


def all_paths(edges, nodes, mode, pattern, undirected, removed=(), via=()):
    """By pair. A `pattern` that is not in PATTERNS is a regular expression itself."""
    moves, found = defaultdict(list), defaultdict(list)
    for number, (tail, kind, head, _) in enumerate(edges):
        if number not in removed:
            moves[tail].append((head, number, kind))
            if not undirected or tail != head:
                moves[head].append((tail, number, kind if undirected else kind.lower()))
    text = PATTERNS.get(pattern, pattern)
    expression = re.compile(text.replace("a", "A").replace("b", "B") if undirected else text)
    letters, waiting = set(expression.pattern), [Path((node,), (), "") for node in nodes]
    while waiting:
        path = waiting.pop()
        values = [edges[edge][3]["v"] for edge in path.edges] if "prev" in pattern else []
        if expression.fullmatch(path.word) and values == sorted(values) and set(via) <= set(path.nodes):
            found[path.nodes[0], path.nodes[-1]].append(path)
        for node, edge, letter in moves[path.nodes[-1]]:
            longer = Path((*path.nodes, node), (*path.edges, edge), path.word + letter)
            if letter in letters and is_allowed(mode, longer.nodes, longer.edges):
                waiting.append(longer)
    return found


def _front(points):
    return sorted({p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)})


def _sums(steps):
    return sum(step["w"] for step in steps), sum(step["v"] for step in steps)


class Rule(NamedTuple):
    """`walk` gives a path's value from its steps' properties, and `total` a pair's from those."""

    fields: dict
    walk: object
    total: object
    has_walks: bool = True
    within: object = None


def _of(name, combine):
    return lambda steps: combine(step[name] for step in steps)


_COST = _of("w", sum)
RULES = {
    "counting": Rule({"semiring": "counting", "weight": "v"}, _of("v", math.prod), sum, False),
    "tropical": Rule({"weight": "w"}, _COST, min, within=3),
    "longest": Rule({"semiring": "longest", "weight": "gain"}, _of("gain", sum), max),
    "top_k": Rule({"semiring": {"name": "top_k", "k": 3}, "weight": "w"}, _COST, lambda own: sorted(own)[:3], within=3),
    "distinct": Rule(
        {"semiring": {"name": "top_k", "k": 3, "distinct": True}, "weight": "w"}, _COST,
        lambda own: sorted(set(own))[:3]
    ),
    "pareto": Rule(
        {"semiring": "pareto", "weight": ["w", "v"]}, _sums, lambda own: [list(point) for point in _front(own)]
    ),
}  # fmt: skip


def random_case(random):
    nodes = list(range(random.randint(2, 5)))
    undirected = random.random() < 0.3
    edges = [
        (random.choice(nodes), random.choice("AB"), random.choice(nodes),
         {"w": random.randint(0, 3), "v": random.randint(1, 3), "gain": random.randint(-3, 2), "name": f"e{number}"})
        for number in range(random.randint(2, 5 if undirected else 7))
    ]  # fmt: skip
    mode = random.choice(["trail", "acyclic", "simple"] * 3 + ["walk"])
    pattern = random.choice([".{1,3}", ".{4}"] if mode == "walk" else list(PATTERNS))
    source, target = random.choice(nodes), random.choice(nodes)
    ends = random.choice([
        {"source": source, "target": target}, {"source": source, "target": target}, {"source": source},
        {"target": target}, {}, {"source": nodes[:2], "target": nodes},
        {"pairs": [(random.choice(nodes), random.choice(nodes)) for _ in range(3)]},
    ])  # fmt: skip
    return nodes, edges, {"mode": mode, "pattern": pattern, "undirected": undirected, **ends}


def is_asked(pair, request):
    if "pairs" in request:
        return pair in request["pairs"]
    sides = (request.get(name, node) for name, node in zip(("source", "target"), pair, strict=True))
    return all(
        node in side if isinstance(side, list) else node == side
        for node, side in zip(pair, sides, strict=True)
    )


def check(rule, random):
    nodes, edges, request = random_case(random)
    removed = [random.randrange(len(edges))] if random.random() < 0.2 else []
    bound = rule.within if random.random() < 0.3 else None
    request |= rule.fields | {"within": bound, "paths": random.choice([rule.has_walks, "all"])}
    request |= {"what_if": {"remove": [{"element_id": f"r{edge}"} for edge in removed]}} if removed else {}
    request |= {"path_limit": random.choice([2, 1000])} if request["paths"] == "all" else {}
    request["critical"] = isinstance(request.get("target"), int) and "source" in request
    via = [random.choice(nodes)] if random.random() < 0.15 else []
    request |= {"via": via} if via else {}
    found = all_paths(edges, nodes, request["mode"], request["pattern"], request["undirected"], removed, via)

    def value_of(path):
        return rule.walk([edges[edge][3] for edge in path.edges])

    found = {
        pair: kept
        for pair, paths in found.items()
        if is_asked(pair, request)
        and (kept := [own for own in paths if bound is None or value_of(own) <= bound])
    }
    answer, story = semipath.provenance(graph_of(edges, nodes), **request), f"{edges} {request}"
    rows = {(row["source"]["id"], row["target"]["id"]): row for row in answer.results}
    assert rows.keys() == set(request.get("pairs", found)), story
    for pair, row in rows.items():
        if pair not in found:
            assert row["value"] in (0, [], math.inf, -math.inf) and not row.get("paths"), story
            continue
        assert row["value"] == rule.total([value_of(path) for path in found[pair]]), story
        if request["paths"]:
            check_paths(rule, row, found[pair], value_of, request, story)
    if request["critical"]:
        paths, changed = next(iter(found.values()), []), {}
        for edge in range(len(edges) if paths else 0):
            rest = [value_of(path) for path in paths if edge not in path.edges]
            if not rest or rule.total(rest) != answer.value:
                changed[f"r{edge}"] = rule.total(rest) if rest else None
        given = {entry["element_id"]: entry["value"] for entry in answer.critical}
        assert given.keys() == changed.keys(), story
        assert all(value is None or given[edge] == value for edge, value in changed.items()), story


def check_paths(rule, row, paths, value_of, request, story):
    shown = Counter(
        (
            tuple(node["id"] for node in own["nodes"]),
            tuple(int(step["element_id"][1:]) for step in own["relationships"]),
        )
        for own in row["paths"]
    )
    values = [tuple(own["value"]) if isinstance(own["value"], list) else own["value"] for own in row["paths"]]
    members = row["value"] if isinstance(row["value"], list) else [row["value"]]
    members = [tuple(member) if isinstance(member, list) else member for member in members]
    ties = [path for path in paths if not rule.has_walks or value_of(path) in members]
    assert shown <= Counter(path[:2] for path in ties), story
    if request["paths"] != "all":
        assert sorted(values) == sorted(members), story
        return
    limit = request["path_limit"]
    assert (shown.total(), row["paths_truncated"]) == (min(len(ties), limit), len(ties) > limit), story
    if not rule.has_walks:
        assert values == pytest.approx(sorted(map(value_of, ties), reverse=True)[:limit]), story
