"""Seeded expressions, and a graph whose properties have every kind of value, in Cypher's words and as a snapshot."""

import math
import random

import numpy as np

from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.interpreter import evaluate
from semipath.language.expressions.parser import parse_expression
from semipath.language.expressions.syntax import Expression, NodeAt, Property, with_leaves
from semipath.limits import Limits

LITERALS = {
    "int": ["0", "1", "2", "3", "-7", "12", "1000"],
    "big": ["9007199254740993", "9223372036854775807", "-9223372036854775807", "4611686018427387904", "2", "-1"],
    "float": ["0.0", "0.5", "-2.5", "2.0", "1e10", "0.0004", "9007199254740992.0", "1.0 / 0", "0.0 / 0"],
    "text": ["''", "'a'", "'ab'", "'B'", "'é'", "'😀a'", "'12'", "' 2.5'", "'1e3'", "'2020-03-29'"],
    "bool": ["true", "false"],
    "date": [f"date('{text}')" for text in ("2020-01-31", "2020-03-29", "1969-12-31", "9999-12-31", "+12020-02-29")],
    "localtime": [f"localtime('{text}')" for text in ("00:00", "10:15:30.000000001", "23:59:59.5")],
    "time": [f"time('{text}')" for text in ("00:30+01:00", "23:30Z", "10:00Z", "11:00+01:00", "22:00-05:00")],
    "localdatetime": [
        f"localdatetime('{text}')" for text in ("2020-01-31T10:00", "1969-12-31T23:59:59.75", "-0044-03-15T12:00")
    ],
    "datetime": [
        f"datetime('{text}')"
        for text in (
            "2020-03-28T01:30Z", "2020-03-28T02:30+01:00", "2020-03-28T02:30[Europe/Paris]",
            "2020-03-28T02:30[Europe/Berlin]", "2020-03-28T01:30:00.000000001Z", "2020-03-29T01:30Z",
            "2020-10-25T02:30+01:00[Europe/Paris]", "2050-07-01T23:30[America/New_York]", "9999-12-31T23:59:59-05:00",
        )
    ],
    "duration": [
        f"duration('{text}')"
        for text in ("PT0S", "PT1H", "P1D", "PT24H", "P1M", "PT-0.25S", "P-3DT47H", "P1Y2M3DT4.5S", "P999999D")
    ],
    "point": [
        "point({x: 0, y: 0})", "point({x: 3, y: 4.5})", "point({x: 3, y: 4, z: 1})",
        "point({latitude: 48.85, longitude: 2.35})", "point({latitude: -33.9, longitude: 151.2})",
    ],
    "list": ["[1, 2]", "[2.0, 0.5]", "['a', 'ab']", "[]", "[date('2020-01-31')]", "[true]"],
}  # fmt: skip
LITERALS["mixed"] = [literal for literals in LITERALS.values() for literal in literals[:2]]
NODES, EDGES = 7, 24
_MOMENTS = ["date", "localtime", "time", "localdatetime", "datetime"]
_CHOICES = [
    "coalesce(«», «»)",
    "CASE WHEN «bool» THEN «» WHEN «bool» THEN «» END",
    "CASE «int» WHEN 1 THEN «» ELSE «» END",
]
_FUNCTIONS = ["abs", "round", "floor", "ceil", "sqrt", "exp", "log", "toFloat"]
_MADE_OF = {
    "date": "«text»",
    "localtime": "«time»",
    "time": "«localtime»",
    "localdatetime": "{date: «date», hour: 3}",
    "datetime": "{epochMillis: «int»}",
}
_PATTERNS = ["'a.*'", "'(?i)b|É'", r"'\\d+'", r"'\\w*'", "'.a'", "'(?!a).+'"]


def parsed(text):
    """With `from` and `to` as the nodes themselves, which they are in `match`."""
    expression = parse_expression(text, Limits())
    nodes = {Property(end): NodeAt(end) for end in ("from", "to")}
    return Expression(with_leaves(expression.root, lambda leaf: nodes.get(leaf, leaf)), text)


def computed(text, **parameters):
    return evaluate(parsed(text), {}, parameters)


def same(one, other):
    """Equal and of one kind, but for the last digits of a float."""
    if type(one) is float and type(other) is float:
        return (math.isnan(one) and math.isnan(other)) or math.isclose(one, other, rel_tol=1e-12)
    if type(one) is list and type(other) is list:
        return len(one) == len(other) and all(map(same, one, other))
    return one == other and (type(one) is type(other) or isinstance(one, str))


class Sample:
    """Each property is named `p_` and its kind. Its literals are text, and `null` where it is missing."""

    def __init__(self, seed):
        chance = random.Random(seed)

        def properties(count):
            return {
                f"p_{kind}": [chance.choice([*literals, *literals, "null"]) for _ in range(count)]
                for kind, literals in LITERALS.items()
            }

        self.node_literals, self.edge_literals = properties(NODES), properties(EDGES)
        self.edge_literals["p_int"] = [chance.choice(["1", "2", "5"]) for _ in range(EDGES)]
        self.tails, self.heads = ([chance.randrange(NODES) for _ in range(EDGES)] for _ in range(2))

    def snapshot(self):
        edges, nodes = (
            {name: Column.from_values([*map(computed, literals)]) for name, literals in columns.items()}
            for columns in (self.edge_literals, self.node_literals)
        )
        keys, labels = Column.from_values(range(NODES)), {"Odd": np.arange(NODES) % 2 == 1}
        return Snapshot.build(
            keys, self.tails, self.heads, np.arange(EDGES) % 2, ["A", "B"], edges, nodes, labels
        )

    def creation(self):
        def fields(columns, row):
            return ", ".join(
                [f"id: {row}", *(f"{name}: {literals[row]}" for name, literals in columns.items())]
            )

        nodes = [
            f"(n{row}{':Odd' * (row % 2)} {{{fields(self.node_literals, row)}}})" for row in range(NODES)
        ]
        edges = [
            f"(n{tail})-[:{'AB'[row % 2]} {{{fields(self.edge_literals, row)}}}]->(n{head})"
            for row, (tail, head) in enumerate(zip(self.tails, self.heads, strict=True))
        ]
        return f"CREATE {', '.join(nodes + edges)}"


class Writer:
    """Mostly of the right kinds, and now and then not. `@` stands before a property of the relationship."""

    def __init__(self, seed, more_leaves=None):
        self._chance = random.Random(seed)
        self._more_leaves = more_leaves or {}

    def any(self):
        return self.of(self._chance.choice(["bool"] * 8 + ["int", "float"] * 2 + [*LITERALS]), 3)

    def of(self, kind, depth):
        chance = self._chance
        if chance.random() < 0.05:
            return self._leaf("mixed", 1)
        if depth == 0 or chance.random() < 0.15:
            return self._leaf(kind, 0.65)
        other, moment = chance.choice([*LITERALS]), chance.choice(_MOMENTS)
        sign = chance.choice(["=", "<>", "<", "<=", ">", ">="])
        forms = _forms(kind, other, moment, sign, chance.choice) or ["«» "]
        if chance.random() < 0.15:
            forms = _CHOICES
        text, *holes = chance.choice(forms).split("«")
        for hole in holes:
            wanted, _, rest = hole.partition("»")
            wanted = chance.choice(["int", "int", "float", "big"]) if wanted == "number" else wanted or kind
            text += self.of(wanted, depth - 1) + rest
        return f"({text})"

    def _leaf(self, kind, share_read):
        chance = self._chance
        if kind in self._more_leaves and chance.random() < 0.3:
            return chance.choice(self._more_leaves[kind])
        if chance.random() < share_read:
            return f"{chance.choice(['@', '@', 'from.', 'to.', 'prev.'])}p_{kind}"
        return f"({chance.choice([*LITERALS[kind] * 4, 'null'])})"


def _forms(kind, other, moment, sign, pick):
    listed = ", ".join(pick([*LITERALS[pick([other, other, "mixed"])], "null"]) for _ in range(4))
    return {
        "bool": [
            *[f"«{other}» {sign} «{other}»", f"«{moment}» {sign} «{moment}»", f"«number» {sign} «number»"] * 2,
            f"«{other}» {sign} «mixed»", "«» AND «»", "«» OR «» OR «»", "«» XOR «»", "NOT «»", f"«{other}» IS NULL",
            f"«{other}» IN [{listed}]", f"«{other}» IN [«{other}», «{other}»]",
            f"«{pick(['int', 'text', 'mixed'])}» IN «list»",
            f"«text» {pick(['STARTS WITH', 'ENDS WITH', 'CONTAINS'])} «text»", f"«text» =~ {pick(_PATTERNS)}",
            pick(["to:Odd", "from:Odd", "from = to", "type(prev) = type()"]),
        ],
        "int": [
            *[f"«» {pick('+-*/%')} «{pick(['int', 'int', 'big'])}»"] * 3, "-«»", "abs(«»)", "size(«text»)",
            "size(«list»)", f"toInteger(«{pick(['float', 'text', 'bool'])}»)",
        ],
        "float": [
            *[f"«» {pick('+-*/%^')} «number»", f"«number» {pick('/%^')} «»"] * 2, "-«»", "toFloat(«text»)",
            *[f"{pick(_FUNCTIONS)}(«{pick(['int', 'float'])}»)"] * 3,
            "round(«», 1)", "point.distance(«point», «point»)",
        ],
        "text": ["«» + «»", "«» + «int»", "toLower(«»)", "toUpper(«»)", f"toString(«{other}»)", "type()"],
        "duration": [
            "«» + «»", "«» - «»", "«» * «int»", "«» / «int»", "«» * 1.5",
            f"duration({{{pick(['minutes', 'days'])}: «int»}})",
        ],
        "list": ["«» + «»", "[«int», «mixed»]"],
        **{
            each: ["«» + «duration»", "«» - «duration»", "«duration» + «»", f"{each}(«datetime»)", f"{each}({source})"]
            for each, source in _MADE_OF.items()
        },
    }.get(kind)  # fmt: skip
