"""Random programs over a small graph, and a naive evaluator that shares no code with the product.

A term is a number, a variable's name, "_", or (operator, left, right). A condition is ("+", relation, terms),
("!", relation, terms) or (comparison, left, right). A clause has heads, and bodies that `;` joins.
"""

import operator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from random import Random

from tests.support.graphs import graph_of

NODES = range(4)
COMPARISONS = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
# Operands are never negative, so Python's rounding is Soufflé's.
ARITHMETIC = {"+": operator.add, "*": operator.mul, "%": operator.mod, "/": operator.floordiv}
GIVEN = {"e": 2, "f": 2, "mark": 1, "listed": 3}


@dataclass
class Case:
    """`levels` lists the derived relations by stratum."""

    edges: list
    marked: list
    listed: list
    arities: dict
    levels: list
    clauses: list
    outputs: list

    @property
    def graph(self):
        nodes = {node: {"labels": ["mark"] * (node in self.marked)} for node in NODES}
        return graph_of([(tail, kind, head, {"w": raw}) for tail, kind, head, raw in self.edges], nodes)

    @property
    def text(self):
        lines = [
            f".decl {name}({', '.join(f'c{column}: number' for column in range(arity))})"
            for name, arity in self.arities.items()
        ]
        lines += [".input e, f, mark", *(f"listed{cells}." for cells in self.listed)]
        for heads, bodies in self.clauses:
            choices = "; ".join(", ".join(map(written, body)) for body in bodies)
            lines.append(f"{', '.join(written(('+', *head)) for head in heads)} :- {choices}.")
        return "\n".join([*lines, f".output {', '.join(self.outputs)}"])

    @property
    def rules(self):
        return [(head, body) for heads, bodies in self.clauses for head in heads for body in bodies]


def written(part):
    if not isinstance(part, tuple):
        return str(part)
    if isinstance(part[2], list):
        return f"{part[0].strip('+')}{part[1]}({', '.join(map(written, part[2]))})"
    text = f"{written(part[1])} {part[0]} {written(part[2])}"
    return f"({text})" if part[0] in ARITHMETIC else text


def random_case(seed, raws, recursive=True):
    random = Random(seed)
    edges = [
        (random.choice(NODES), random.choice("ef"), random.choice(NODES), random.choice(raws or [None]))
        for _ in range(random.randint(4, 8))
    ]
    listed = [tuple(random.choices(NODES, k=3)) for _ in range(random.randint(1, 6))]
    arities, levels, clauses = dict(GIVEN), [], []
    for level in range(random.randint(1, 3)):
        lower = dict(arities)
        is_path = recursive and random.random() < 0.4
        path_arity = random.choice([1, 2, 2, 2])
        own = {
            f"r{level}_{number}": path_arity if is_path else random.choice([0, 1, 2, 2, 2, 3])
            for number in range(random.randint(1, 2))
        }
        arities |= own
        levels.append(list(own))
        mirrored = random.random() < 0.5
        for name in own:
            clauses.append(_clause(random, {name: own[name]}, lower, lower))
            for _ in range(random.randint(1 if recursive else 0, 2)):
                if is_path:
                    clauses.append(_step(random, name, own, lower, mirrored))
                else:
                    clauses.append(_clause(random, own, (own | lower) if recursive else lower, lower, own))
    outputs = [name for level in levels for name in level if random.random() < 0.5]
    if not outputs or random.random() < 0.5:
        # A query with a constant or a label, which lets the product restrict its work.
        name = random.choice(levels[-1])
        terms = [random.choice([random.choice(NODES), "x", "y"]) for _ in range(arities[name])]
        names = sorted({term for term in terms if isinstance(term, str)})
        body = [("+", name, terms), *[("+", "mark", [each]) for each in names if random.random() < 0.3]]
        arities["query"], outputs = len(names), ["query"]
        levels.append(outputs)
        clauses.append(([("query", names)], [body]))
    return Case(edges, random.sample(NODES, 2), listed, arities, levels, clauses, outputs)


def _step(random, name, own, lower, mirrored):
    """Mostly a rule that lengthens a path; at times one that only looks like it."""

    def atom(relation, end):
        return [end] if own[relation] == 1 else [end, "x"] if mirrored else ["x", end]

    shorter = random.choice(list(own))
    link = random.choice([relation for relation, arity in lower.items() if arity == 2])
    rest = random.choice(
        [
            [("+", link, ["y", "z"])],
            [("+", link, ["y", "z"])],
            [("+", link, ["z", "y"])],
            [("+", "e", ["y", "w"]), ("+", link, ["w", "z"])],
            [("+", link, ["y", "z"]), ("!", "mark", ["z"])],
            [("+", link, ["y", "z"]), ("!=", "z", "x" if own[name] == 2 else "y")],
            [("+", name, ["z", "y"] if mirrored else ["y", "z"])]
            if own[name] == 2
            else [("+", "mark", ["z"])],
        ]
    )
    body = [("+", shorter, atom(shorter, "y")), *rest]
    random.shuffle(body)
    return [(name, atom(name, "z"))], [body]


def _clause(random, heads, readable, negatable, favoured=()):
    bodies = [_body(random, readable, negatable, favoured) for _ in range(random.choice([1, 1, 1, 2]))]
    names = sorted(set.intersection(*(bound for _, bound in bodies)))
    chosen = random.sample(list(heads), random.choice([1, 1, len(heads)]))
    heads = [(name, [_term(random, names) for _ in range(heads[name])]) for name in chosen]
    return heads, [body for body, _ in bodies]


def _term(random, names):
    """Stays among the nodes, so that recursion ends."""
    luck = random.random()
    if not names or luck < 0.1:
        return random.choice(NODES)
    if luck < 0.2:
        return "%", (random.choice("+*/"), random.choice(names), random.randint(1, 3)), len(NODES)
    return random.choice(names)


def _body(random, readable, negatable, favoured):
    body, bound = [], set()
    for _ in range(random.choice([1, 1, 2, 2, 3])):
        name = random.choice([*readable, "e", "f", *(2 * [name for name in favoured if name in readable])])
        terms = [random.choice([*"xxyyzzw_", _term(random, sorted(bound))]) for _ in range(readable[name])]
        bound |= {term for term in terms if isinstance(term, str)} - {"_"}
        body.append(("+", name, terms))
    if random.random() < 0.2:
        body.append(("=", "v", _term(random, sorted(bound))))
        bound.add("v")
    names = sorted(bound)
    if random.random() < 0.2:
        body.append((random.choice(list(COMPARISONS)), _term(random, names), _term(random, names)))
    if random.random() < 0.2:
        name = random.choice(list(negatable))
        body.append(
            ("!", name, [random.choice(["_", *[_term(random, names)] * 3]) for _ in range(negatable[name])])
        )
    random.shuffle(body)
    return body, bound


def evaluate_naively(case, model):
    """Stratum by stratum, recomputes every value from all instances until nothing changes."""
    relations = {name: {} for name in case.arities}

    def add(table, cells, value):
        if value != model.zero:
            table[cells] = model.plus(table.get(cells, model.zero), value)

    for number, (tail, kind, head, raw) in enumerate(case.edges):
        add(relations[kind], (tail, head), model.value(raw, number))
    for name, tuples in (("mark", [(node,) for node in case.marked]), ("listed", case.listed)):
        for cells in tuples:
            add(relations[name], cells, model.one)
    for level in case.levels:
        while True:
            new = {name: {} for name in level}
            for (name, terms), body in case.rules:
                for values, factors in instances_of(body, relations) if name in new else ():
                    cells = tuple(value_of(term, values) for term in terms)
                    add(new[name], cells, reduce(model.times, factors, model.one))
            if all(new[name] == relations[name] for name in level):
                break
            relations |= new
    return relations


def value_of(term, values):
    if isinstance(term, tuple):
        return ARITHMETIC[term[0]](value_of(term[1], values), value_of(term[2], values))
    return values[term] if isinstance(term, str) else term


def _fits(terms, cells, values):
    return all(term == "_" or value_of(term, values) == cell for term, cell in zip(terms, cells, strict=True))


def instances_of(body, relations):
    atoms = [part for part in body if part[0] == "+"]
    for tuples in product(*(relations[name] for _, name, _ in atoms)):
        chosen = [(name, terms, cells) for (_, name, terms), cells in zip(atoms, tuples, strict=True)]
        values = {term: cell for _, terms, cells in chosen for term, cell in zip(terms, cells, strict=True)}
        for part in body:
            if part[:2] == ("=", "v") and "v" not in values and "v" not in str(part[2]):
                values["v"] = value_of(part[2], values)
        if all(_fits(terms, cells, values) for _, terms, cells in chosen) and all(
            _holds(part, values, relations) for part in body if part[0] != "+"
        ):
            yield values, [relations[name][cells] for name, _, cells in chosen]


def _holds(part, values, relations):
    sign, left, right = part
    if sign == "!":
        return not any(_fits(right, cells, values) for cells in relations[left])
    return COMPARISONS[sign](value_of(left, values), value_of(right, values))
