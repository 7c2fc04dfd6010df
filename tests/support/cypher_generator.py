"""Seeded graphs, path patterns and expressions, as text that both Neo4j and `match` take.

No expression can fail, since Cypher does not say which parts of a condition it runs.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from itertools import count

PARAMETERS = {"number": 1, "text": "a", "numbers": [0, 2, None], "day": "2024-02-29", "nothing": None}
PARAMETERS["limits"] = {"A": 2, "B": 5}
LABELS = ("X", "Y")
TYPES = ("A", "B", "C")
_VALUES = {
    "n": [-3, 0, 1, 2, 7],
    "x": [-0.5, 0.0, 1.0, 2.5],
    "s": ["", "a", "ab", "Ba", "é", "1"],
    "ok": [True, True, False],
    "mixed": [1, 1.0, 2, "1", "a", True, [1], date(2024, 2, 29)],
    "tags": [[1], [0, 2], [2, 7]],
    "day": [date(2024, 1, 31), date(2024, 2, 29), date(2024, 3, 1)],
    "at": [
        datetime(2024, 2, 29, hour, tzinfo=timezone(timedelta(hours=offset)))
        for hour, offset in ((12, 0), (13, 1), (23, -5), (1, 9))
    ],
}


@dataclass
class SmallGraph:
    """Nodes are (labels, properties), and relationships (start, type, end, properties).

    Each `id` is the place in its list. Every relationship has a positive `cost`; any other property may be missing.
    """

    nodes: list
    relationships: list

    def create(self, server):
        nodes = [
            f"(n{at}{''.join(':' + label for label in labels)} $n{at})"
            for at, (labels, _) in enumerate(self.nodes)
        ]
        links = [
            f"(n{start})-[:{kind} $r{at}]->(n{end})"
            for at, (start, kind, end, _) in enumerate(self.relationships)
        ]
        properties = {f"n{at}": node[-1] for at, node in enumerate(self.nodes)}
        properties |= {f"r{at}": link[-1] for at, link in enumerate(self.relationships)}
        server.run(f"CREATE {', '.join(nodes + links)}", **properties)


def random_graph(random, nodes=5, relationships=8):
    """With a self-loop, a parallel pair and a node that has no relationship."""

    def properties(number):
        return {"id": number} | {
            name: random.choice(each) for name, each in _VALUES.items() if random.random() < 0.85
        }

    ends = [(random.randrange(nodes - 1), random.randrange(nodes - 1)) for _ in range(relationships - 2)]
    ends += [ends[0], (ends[1][0], ends[1][0])]
    return SmallGraph(
        [
            ([label for label in LABELS if random.random() < 0.6], properties(number))
            for number in range(nodes)
        ],
        [
            (start, random.choice(("A", *TYPES)), end, properties(number) | {"cost": random.randint(1, 9)})
            for number, (start, end) in enumerate(ends)
        ],
    )


class Expressions:
    """Over the variables of some nodes and relationships. Brackets are rare, so that precedence decides."""

    def __init__(self, random, nodes=(), relationships=()):
        self._random = random
        self._nodes = list(nodes)
        self._relationships = list(relationships)

    def condition(self, depth=1):
        text = self._negatable(depth)
        while self._random.random() < 0.3:
            text += f" {self._pick('AND', 'OR', 'or', 'XOR')} {self._negatable(depth)}"
        return text

    def number(self, depth=1):
        text = self._factor(depth)
        while self._random.random() < 0.35:
            text += self._pick(" / 2", " % 3", " ^ 2", lambda: f" {self._pick(*'+-*')} {self._factor(depth)}")
        return text

    def text(self, depth=1):
        simple = [self._of("s"), self._of("s"), "'a'", '"B"', "$text", r"'\u00e9'"]
        if not depth:
            return self._pick(*simple)
        return self._pick(
            *simple,
            lambda: f"{self._pick('toLower', 'toUpper')}({self.text(depth - 1)})",
            lambda: f"{self._of('s')} + {self.text(depth - 1)}",
            f"toString({self._of('n')})",
        )

    def _pick(self, *options):
        option = self._random.choice(options)
        return option() if callable(option) else option

    def _of(self, name):
        return f"{self._pick(*self._nodes, *self._relationships)}.{name}"

    def _sign(self):
        return self._pick("=", "<>", "<", "<=", ">", ">=")

    def _negatable(self, depth):
        return self._pick("", "", "", "NOT ") + self._test(depth)

    def _test(self, depth):
        tests = [
            self._of("ok"),
            lambda: f"{self.number(depth)} {self._sign()} {self.number(0)}",
            lambda: f"{self.number(depth)} {self._sign()} {self.number(0)}",
            lambda: f"-1 <= {self.number(0)} < 3",
            lambda: f"{self._of('mixed')} {self._sign()} {self._pick('1', '$text', self._of('mixed'))}",
            lambda: f"{self._of(self._pick(*_VALUES))} IS {self._pick('', 'NOT ', 'NOT ')}NULL",
            lambda: f"{self.number(0)} IN {self._pick('[1, 2.5]', '[]', '$numbers', self._of('tags'))}",
            lambda: (
                f"{self.text(depth)} {self._pick('STARTS WITH', 'ENDS WITH', 'CONTAINS', '<')} {self.text(0)}"
            ),
            lambda: f"{self._of('s')} =~ " + self._pick("'a.*'", "'(?i)b?A'", r"'\\d|'"),
            lambda: f"{self._day()} {self._sign()} {self._day()}",
            lambda: f"{self._moment()} {self._sign()} {self._moment()}",
        ]
        if self._nodes:
            tests.append(lambda: f"{self._pick(*self._nodes)}:{label_expression(self._random, LABELS)}")
        if len(self._nodes) > 1:
            tests.append(lambda: self._pick(" = ", " <> ").join(self._random.sample(self._nodes, 2)))
        if self._relationships:
            tests.append(
                lambda: self._pick("type({}) <> 'B'", "{}:A|C").format(self._pick(*self._relationships))
            )
        if depth:
            tests.append(lambda: f"({self.condition(depth - 1)})")
            tests.append(lambda: f"coalesce({self._of('ok')}, {self.condition(depth - 1)})")
        return self._pick(*tests)

    def _factor(self, depth):
        simple = [
            self._of("n"),
            self._of("n"),
            self._of("x"),
            "-" + self._of("n"),
            "2",
            "-1",
            "0.5",
            "$number",
        ]
        if not depth:
            return self._pick(*simple)
        depth -= 1
        return self._pick(
            *simple,
            lambda: f"({self.number(depth)})",
            lambda: (
                f"{self._pick('abs', 'round', 'floor', 'ceil', 'toFloat', 'toInteger')}({self._of('x')} * 1.5)"
            ),
            lambda: f"sqrt(abs({self.number(depth)}))",
            lambda: f"size({self._pick(self.text(depth), self._of('tags'))})",
            lambda: f"coalesce($nothing, {self._of('n')}, 4)",
            lambda: (
                f"CASE WHEN {self.condition(depth)} THEN {self.number(depth)}{self._pick('', ' ELSE 1')} END"
            ),
            lambda: f"CASE {self.number(depth)} WHEN 0, 1 THEN 5 WHEN 2 THEN {self._of('x')} ELSE 0 END",
        )

    def _day(self):
        shift = self._pick("", "", " + duration('P1M')", " - duration({days: 1})")
        return self._pick(self._of("day"), "date($day)", "date({year: 2024, month: 3, day: 1})") + shift

    def _moment(self):
        shift = self._pick("", "", " + duration('PT1H')")
        return self._pick(self._of("at"), self._of("at"), "datetime('2024-02-29T14:00+02:00')") + shift


def label_expression(random, names):
    first, second = random.sample(names, 2)
    forms = ["{0}", "{0}", "{0}", "!{0}", "{0}|{1}", "{0}&!{1}", "!({0}&{1})", "!{0}|{1}&{0}"]
    return random.choice(forms).format(first, second)


def random_match(random):
    """One path pattern. Neo4j counts a path once for each way that it fits, so compare distinct paths."""
    return _Patterns(random).path()


class _Patterns:
    def __init__(self, random):
        self._random = random
        self._numbers = count()

    def path(self):
        random = self._random
        left = self._name("n")
        text = self._node(left, 0.6)
        # Neo4j does not mix `*1..3` with quantifiers.
        has_lengths = self._chance(0.35)
        for _ in range(random.choice([0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3])):
            right, kind = self._name("n"), random.random()
            if kind < 0.25:
                link = self._relationship(self._name("r"), [left, right])
            elif has_lengths:
                link = self._variable_length()
            elif kind < 0.6:
                link = self._relationship(self._name("r"), []) + self._quantifier()
            else:
                link = f" {self._group()} " + (f"{self._group()} " if self._chance(0.15) else "")
            text, left = text + link + self._node(right, 0.6), right
        return text

    def _chance(self, chance):
        return self._random.random() < chance

    def _name(self, letter):
        return f"{letter}{next(self._numbers)}"

    def _quantifier(self):
        return self._random.choice(["*", "+", "{2}", "{1}", "{0,1}", "{,2}", "{1,3}", "{2,}"])

    def _where(self, chance, nodes, relationships=()):
        if not self._chance(chance):
            return ""
        return " WHERE " + Expressions(self._random, nodes, relationships).condition()

    def _node(self, name, picky):
        random = self._random
        if not self._chance(picky):
            return f"({name})"
        fixed = random.choice(
            [" {id: 0}", " {id: $number}", " {ok: true}", " {mixed: 1, ok: true}", " {n: $nothing}"]
        )
        return random.choice(
            [
                f"({name}:{label_expression(random, LABELS)}{self._where(0.15, [name])})",
                f"({name}:{random.choice([*LABELS, 'X&Y'])})",
                f"({name}{self._where(1, [name])})",
                f"({name}{fixed if self._chance(0.7) else f' WHERE {name}.id IN $numbers'})",
            ]
        )

    def _arrow(self, details):
        return self._random.choice(["-{}->", "-{}->", "<-{}-", "-{}-"]).format(details and f"[{details}]")

    def _relationship(self, name, ends):
        types = f":{label_expression(self._random, TYPES)}" if self._chance(0.4) else ""
        details = types + " {ok: true}" * self._chance(0.1) + self._where(0.35, ends, [name])
        return self._arrow(details and name + details)

    def _variable_length(self):
        random = self._random
        length = random.choice(["*", "*0", "*2", "*0..1", "*0..2", "*0..", "*..2", "*1..3", "*2.."])
        return self._arrow(random.choice(["", "", ":A", ":A|B"]) + length + " {ok: true}" * self._chance(0.1))

    def _group(self):
        left = self._name("n")
        text, conditions = self._node(left, 0.3), []
        for _ in range(self._random.choice([1, 1, 2])):
            right = self._name("n")
            text += self._relationship(self._name("r"), [left, right]) + self._node(right, 0.3)
            if self._chance(0.3):
                conditions.append(f"({Expressions(self._random, [left, right]).condition()})")
            left = right
        where = " WHERE " + " AND ".join(conditions) if conditions else ""
        return f"({text}{where}){self._quantifier()}"


def random_whole_path_match(random):
    """A pattern named `p` with conditions that look beyond one step, and the variables outside its repeats."""
    return _WholePaths(random).match()


class _WholePaths(_Patterns):
    """Its tests are simple, so that many paths pass several of them."""

    def match(self):
        self._lists, self._first, nodes, links = [], None, ["a"], []
        self._has_lengths = self._chance(0.2)
        text = self._tested_node("a", 0.2)
        for place in range(count := self._random.choice([1, 1, 2, 2, 3])):
            is_ring = self._chance(0.25 if place == count - 1 else 0.04)
            right, name = "a" if is_ring else self._name("n"), self._name("r")
            if self._chance(0.45 if count > 1 else 0.05):
                text += self._arrow(name + self._step_where(name, [nodes[-1], right]))
                self._first = name if place == 0 else self._first
                links.append(name)
            else:
                text += self._repeat(name)
            text += "(a)" if is_ring else self._tested_node(right, 0.15)
            nodes.append(right)
        parts = [self._part(nodes) for _ in range(self._random.choice([0, 1, 1, 1, 2, 2, 3]))]
        return f"p = {text}{' WHERE ' * bool(parts)}{' AND '.join(parts)}", [*dict.fromkeys(nodes + links)]

    def _repeat(self, name):
        self._lists.append((name, "relationship"))
        if self._has_lengths:
            return self._arrow(name + self._pick("*", "*0..2", "*1..3", "*2..", "*0.."))
        if self._chance(0.6):
            return self._arrow(name + self._step_where(name, [])) + self._quantifier()
        left, right = self._name("x"), self._name("y")
        self._lists += [(left, "node"), (right, "node")]
        more = f"{self._arrow('')}()" * self._chance(0.25)
        step = self._arrow(name + self._step_where(name, [left, right]))
        return f" (({left}){step}({right}){more}){self._quantifier()} "

    def _pick(self, *options):
        option = self._random.choice(options)
        return option() if callable(option) else option

    def _sign(self):
        return self._pick("=", "<", "<=", "<=", ">", ">=", ">=")

    def _tested_node(self, name, chance):
        return f"({name} WHERE {self._of_node(name)})" if self._chance(chance) else f"({name})"

    def _step_where(self, name, ends):
        if not self._chance(0.35):
            return ""
        return " WHERE " + (
            self._joining(*ends) if ends and self._chance(0.4) else self._of_relationship(name)
        )

    def _joining(self, left, right):
        return self._pick("", "NOT ") + self._inner_pattern(*self._random.sample([left, right], 2))

    def _inner_pattern(self, name, other=None):
        far = other or self._pick("", "", ":X", " {ok: true}", name)
        ends = self._random.sample([f"({name})", f"({far})"], 2)
        link, inner = self._arrow(self._pick("", "", ":A", ":B|C")), self._name("q")
        repeat = (
            self._arrow(self._pick("*1..2", "*2", "*", "*0..1"))
            if self._has_lengths
            else link + self._quantifier()
        )
        return self._pick(
            link.join(ends),
            f"EXISTS {{ {repeat.join(ends)} }}",
            f"exists({(link + self._pick('()', '(:Y)') + self._arrow('')).join(ends)})",
            f"EXISTS {{ MATCH {self._arrow(inner).join(ends)} WHERE {inner}.cost > 3 }}",
        )

    def _of_node(self, name):
        return self._pick(
            f"{name}.ok",
            f"{name}:X",
            f"{name}.n {self._sign()} a.n",
            f"{name} <> a",
            f"({name}:Y OR a:Y)",
            f"'X' IN labels({name})",
            f"size(labels({name})) < 2",
            f"{name}.day.month = 2",
            f"{name}.tags[{self._pick('0', '-1', '$number')}] > 0",
            lambda: self._pick("", "NOT ") + self._inner_pattern(name),
            f"{name}.id <= {self._first or 'a'}.id",
        )

    def _of_relationship(self, name):
        first = self._first or "a"
        return self._pick(
            f"{name}.ok",
            f"{name}.cost {self._sign()} 4",
            f"{name}.at.hour > 11",
            f"{name}.id {self._sign()} {first}.id",
            f"{name}.at < {first}.at + duration('PT9H')",
            f"type({name}) = type({first})" if self._first else f"{name}:A",
            f"startNode({name}).id <= endNode({name}).id",
            f"endNode({name}) <> a",
            f"startNode({name}):X",
            f"{name}.cost > $limits[type({name})]",
        )

    def _part(self, nodes):
        last, number = nodes[-1], self._pick("0", "1", "2", "2", "3", "4", "2.5", "$number")
        counted = self._pick("length(p)", "size(nodes(p))", *[f"size({name})" for name, _ in self._lists])
        return self._pick(
            self._list_test,
            self._list_test,
            self._list_test,
            f"{counted} {self._sign()} {number}",
            f"{number} {self._sign()} length(p)",
            self._pick(f"a <> {last}", f"a = {last}", f"a.n <> {last}.n", f"(a.id < {last}.id OR {last}:X)"),
            lambda: self._of_node(self._pick(*nodes)),
        )

    def _list_test(self):
        items, kind = self._pick(
            ("nodes(p)", "node"), ("relationships(p)", "relationship"), *self._lists[-2:]
        )
        item = self._name("i")
        test = self._of_node(item) if kind == "node" else self._of_relationship(item)
        quantifier = self._pick("", "", "", "NOT ") + self._pick("all", "any", "any", "none")
        return f"{quantifier}({item} IN {items} WHERE {test})"
