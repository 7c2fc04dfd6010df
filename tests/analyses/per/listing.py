"""Rows by node and by relationship, worked out from a list of every path."""

import math
from collections import Counter, defaultdict

import semipath
from tests.search.modes import brute_force
from tests.search.modes.brute_force import Rule
from tests.support.graphs import graph_of

KINDS = ["source", "target", "node", "node", "relationship", "relationship"]
RULES = {
    name: brute_force.RULES[name]
    for name in ("counting", "tropical", "longest", "top_k", "distinct", "pareto")
}
RULES["real"] = Rule(
    {"semiring": "real", "weight": "v / 4.0"},
    lambda steps: math.prod(step["v"] / 4 for step in steps),
    sum,
    False,
)
RULES["turns"] = Rule(
    {"weight": "w + coalesce(prev.v, 0)"},
    lambda steps: sum(step["w"] for step in steps) + sum(step["v"] for step in steps[:-1]),
    min,
)
WORDS = Rule(
    {"semiring": "words", "weight": "name"}, lambda steps: "".join(step["name"] for step in steps), sorted
)


def register_words():
    """Its value spells out every walk, so its ⊗ does not commute and its ⊕ loses nothing."""
    semipath.register_semiring(
        "words", zero=(), one=("",), plus=lambda a, b: tuple(sorted(a + b)), parse=lambda name: (name,),
        times=lambda a, b: tuple(sorted(x + y for x in a for y in b)),
    )  # fmt: skip


def rows_of(answer):
    """By a node's key, or by a relationship's place in the list that `graph_of` was given."""
    return {
        row["node"]["id"] if "node" in row else int(row["relationship"]["element_id"][1:]): row
        for row in answer.results
    }


def values_of(answer):
    return {element: row["value"] for element, row in rows_of(answer).items()}


def passed(path, kind):
    return {
        "source": path.nodes[:1],
        "target": path.nodes[-1:],
        "node": path.nodes,
        "relationship": path.edges,
    }[kind]


def random_question(random):
    """A graph, its edges, a request, and the paths that match."""
    nodes, edges, request = brute_force.random_case(random)
    if random.random() < 0.3:
        request = {name: request[name] for name in ("mode", "pattern", "undirected")}
        request |= {end: random.sample(nodes, 2) for end in ("source", "target")}
    removed = [random.randrange(len(edges))] if random.random() < 0.2 else []
    request |= {"what_if": {"remove": [{"element_id": f"r{edge}"} for edge in removed]}} if removed else {}
    request |= {"via": [random.choice(nodes)] * (random.random() < 0.2), "per": random.choice(KINDS)}
    found = brute_force.all_paths(
        edges, nodes, request["mode"], request["pattern"], request["undirected"], removed, request["via"]
    )
    paths = [path for pair, own in found.items() if brute_force.is_asked(pair, request) for path in own]
    return graph_of(edges, nodes), edges, request, paths


def by_element(paths, kind):
    rows = defaultdict(list)
    for path in paths:
        for element in passed(path, kind):
            rows[element].append(path)
    return rows


def check_values(rule, random):
    graph, edges, request, paths = random_question(random)
    bound = rule.within if random.random() < 0.3 else None
    request |= rule.fields | {"within": bound}
    request |= {} if rule is WORDS else {"paths": random.choice([False, rule.has_walks, "all"])}
    request |= {"path_limit": random.choice([2, 1000])} if request.get("paths") == "all" else {}

    def value_of(path):
        return rule.walk([edges[edge][3] for edge in path.edges])

    def is_total(value, own):
        return (list(value) if rule is WORDS else value) == rule.total([*map(value_of, own)])

    paths = [path for path in paths if bound is None or value_of(path) <= bound]
    answer, story = semipath.provenance(graph, **request), f"{edges} {request}"
    rows, expected = rows_of(answer), by_element(paths, request["per"])
    assert list(rows) == sorted(expected), story
    assert is_total(answer.value, paths) if paths else answer.value in (0, [], (), math.inf, -math.inf), story
    for element, row in rows.items():
        assert is_total(row["value"], expected[element]), story
        if request.get("paths"):
            counts_twice = rule in (RULES["counting"], RULES["real"], RULES["top_k"])
            own = expected[element] if counts_twice else list(dict.fromkeys(expected[element]))
            brute_force.check_paths(rule, row, own, value_of, request, story)


def check_counts(random):
    graph, edges, request, paths = random_question(random)
    measure, kind = random.choice(["sources", "targets", "cut_off", "cut_off"]), request["per"]
    request |= {"measure": measure, "paths": random.random() < 0.3}
    answer, story = semipath.provenance(graph, **request), f"{edges} {request}"

    def ends(own):
        return len({path.nodes[-(measure == "targets")] for path in own})

    def lost_without(element):
        removed = kind if kind == "relationship" else "node"
        return ends(paths) - ends([path for path in paths if element not in passed(path, removed)])

    rows = by_element(paths, kind)
    counts = Counter({own: lost_without(own) if measure == "cut_off" else ends(rows[own]) for own in rows})
    assert (values_of(answer), answer.value) == (+counts, ends(paths)), story
    for element, row in rows_of(answer).items() if request["paths"] else ():
        [shown] = row["paths"]
        steps = tuple(int(step["element_id"][1:]) for step in shown["relationships"])
        assert (tuple(node["id"] for node in shown["nodes"]), steps) in [
            path[:2] for path in rows[element]
        ], story
        assert len(steps) == min(len(path.edges) for path in rows[element]), story
