"""Rewrites the conditions on a whole path, so that a search can obey them one step at a time.

`all` and `none` become a test on each element, and `size` a quantifier's counts. `length` and `any` are not about one
step, so they reshape the pattern once it is folded.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from semipath.control import checkpoint
from semipath.language.expressions.syntax import (
    Call,
    Constant,
    Expression,
    Operation,
    Parameter,
    Term,
    all_of,
    conjuncts,
    is_not_true,
    joined,
)
from semipath.language.expressions.tokens import Tokens
from semipath.language.match.folding import (
    NO_STEPS,
    Fragment,
    chain_of,
    choice_of,
    repeated,
    with_a_step,
    with_tests,
)
from semipath.language.match.syntax import (
    Clause,
    Element,
    Group,
    ListTest,
    Mention,
    NodePattern,
    Path,
    RelationshipPattern,
    relationships,
)
from semipath.language.patterns.syntax import (
    Chain,
    Choice,
    Part,
    Repeat,
    Step,
    longest,
    matches_empty_walk,
    with_steps,
)

_MIRRORED = str.maketrans("<>", "><")
_SOME = "any"
"""A call of this name, with a number and a test, marks an element. One that has the number must pass its test."""


class Range(NamedTuple):
    least: int = 0
    most: int | None = None

    def within(self, other: "Range") -> "Range":
        bounds = [most for most in (self.most, other.most) if most is not None]
        return Range(max(self.least, other.least), min(bounds, default=None))

    def less(self, count: int) -> "Range":
        return Range(max(0, self.least - count), None if self.most is None else self.most - count)

    @property
    def is_empty(self) -> bool:
        return self.most is not None and self.most < self.least


class PathRules:
    """Takes the conditions on the whole path out of its clauses. `counts` has the parameters that bound a length.

    A bound whose parameter is not among those is left out, and only named in `parameters`.
    """

    def __init__(self, path: Path, tokens: Tokens, counts: Mapping[str, float]) -> None:
        self._path, self._tokens, self._counts = path, tokens, counts
        self.lengths, self.marks, self.parameters = Range(), 0, set[str]()
        self._first = NodePattern()
        path.elements.insert(0, self._first)
        written, path.clauses[:] = [*path.clauses], []
        for clause in written:
            for part in conjuncts(clause.condition.root):
                checkpoint()
                is_outside = clause.written_in in path.elements
                if not (is_outside and (self._spread(part, clause) or self._bound(part, clause))):
                    self._add(part, clause)

    def _add(self, term: Term, clause: Clause) -> None:
        self._path.clauses.append(clause._replace(condition=Expression(term, clause.condition.text)))

    def _spread(self, part: Term, clause: Clause) -> bool:
        """Gives the test of `all`, `none` or `any` to each element of its list."""
        is_negated = False
        while isinstance(part, Operation) and part.operator == "NOT":
            part, is_negated = part.operands[0], not is_negated
        if not isinstance(part, ListTest):
            return False
        # Null is neither true nor false, so `none` holds only where every test is false.
        test = _negated(part.test) if (part.quantifier == "none") != is_negated else part.test
        if (part.quantifier == "any") != is_negated:
            test, self.marks = Call(_SOME, (Constant(self.marks), test)), self.marks + 1
        for element in self._listed(part.items):
            self._add(test, Clause(clause.condition, element, part.name))
        return True

    def _listed(self, items: Mention) -> list[NodePattern | RelationshipPattern]:
        path = self._path
        if items.use == "itself":
            element = path.variables.get(items.name)
            if element is None or element in path.elements:
                problem = f"{items.name[:40]!r} is no list"
                way_out = "name a variable of a repeated part, nodes(p) or relationships(p)"
                self._tokens.fail(f"{problem}; {way_out}", items.position)
            return [element]
        self._check_is_path(items)
        if items.use == "relationships":
            return [*relationships(path.elements)]
        return [self._first, *_arrivals(path.elements)]

    def _check_is_path(self, mention: Mention) -> None:
        if mention.name != self._path.name:
            problem = f"{mention.use}() takes the variable of the whole path"
            self._tokens.fail(f"{problem}; put `{mention.name[:40]} =` before the pattern", mention.position)

    def _bound(self, part: Term, clause: Clause) -> bool:
        """Takes a comparison of `length(p)` or `size(list)` with a number."""
        if not isinstance(part, Operation) or part.operator not in ("=", "<", "<=", ">", ">="):
            return False
        (counted, limit), sign = part.operands, str(part.operator)
        if type(counted) in (Constant, Parameter):
            counted, limit, sign = limit, counted, sign.translate(_MIRRORED)
        match counted:
            case Mention(use="length") | Call("size", (Mention(use="nodes" | "relationships"),)):
                mention = counted if isinstance(counted, Mention) else counted.operands[0]
                assert isinstance(mention, Mention)
                self._check_is_path(mention)
                group, extra = None, int(mention.use == "nodes")
            case Call("size", (Mention(name, use="itself"),)) if group := self._group_of(name):
                extra = 0
            case _:
                return False
        if type(limit) is Parameter:
            self.parameters.add(limit.name)
            if limit.name not in self._counts:
                return True
            limit = Constant(self._counts[limit.name])
        if type(limit) is not Constant or type(limit.value) not in (int, float):
            return False
        allowed = _allowed(sign, float(limit.value or 0) - extra)
        if group is None:
            allowed = self.lengths = self.lengths.within(allowed)
        elif not (allowed := allowed.within(Range(group.least, group.most))).is_empty:
            group.least, group.most = allowed
        if allowed.is_empty:
            self._add(Constant(False), Clause(clause.condition, self._first))
        else:
            what = "A bound on the number of steps"
            self._tokens.limits.check("repetition", max(allowed.least, allowed.most or 0), what, "Lower it")
        return True

    def _group_of(self, name: str) -> Group | None:
        """The quantifier that makes a list of the variable, unless it stands inside another."""
        element = self._path.variables.get(name)
        groups = (own for own in self._path.elements if isinstance(own, Group))
        return next((group for group in groups if element in group.elements), None)

    def reshaped(self, fragment: Fragment, checked: Callable[[Fragment], Fragment]) -> Fragment | None:
        """Those of its walks that obey `length` and each `any`. None if there are none."""
        part, empty = _of_lengths(fragment.part, self.lengths, checked), fragment.empty
        for mark in range(self.marks):
            if part is None:
                return None
            stepping = with_a_step(part)
            hits = [Expression(test, own.text) for own in empty if (test := _marked_test(own.root, mark))]
            has_empty_walk, part = (
                bool(hits) and matches_empty_walk(part),
                stepping and _with_hit(stepping, mark),
            )
            if has_empty_walk:
                part = repeated(part or NO_STEPS, 0, 1)
                empty += (Expression(joined("OR", [hit.root for hit in hits]), hits[0].text),)
            checked(Fragment(part or NO_STEPS))
        return None if part is None else unmarked(Fragment(part, empty))


def _negated(test: Term) -> Term:
    is_negation = isinstance(test, Operation) and test.operator == "NOT"
    return test.operands[0] if isinstance(test, Operation) and is_negation else Operation("NOT", (test,))


def _arrivals(elements: list[Element]) -> Iterator[NodePattern]:
    """Puts a node after each relationship, since a quantified one has none, and yields those."""
    for element in [*elements]:
        if isinstance(element, Group):
            yield from _arrivals(element.elements)
        elif isinstance(element, RelationshipPattern):
            elements.insert(elements.index(element) + 1, node := NodePattern())
            yield node


def _allowed(sign: str, limit: float) -> Range:
    """The whole numbers from 0 that stand so to the limit."""
    limit = min(max(limit, -1.0), 2.0**62)
    least = {"=": math.ceil(limit), ">=": math.ceil(limit), ">": math.floor(limit) + 1}.get(sign, 0)
    most = {"=": math.floor(limit), "<=": math.floor(limit), "<": math.ceil(limit) - 1}.get(sign)
    return Range(max(least, 0), most)


def _of_lengths(whole: Part, lengths: Range, checked: Callable[[Fragment], Fragment]) -> Part | None:
    """The walks with so many steps. No walk fits the result in more ways than it fitted the whole."""

    def of(part: Part, allowed: Range) -> Part | None:
        checkpoint()
        own = Range(_shortest(part), longest(part))
        if (allowed := allowed.within(own)) == own or allowed.is_empty:
            return None if allowed.is_empty else part
        if isinstance(part, Choice):
            return choice_of([of(each, allowed) for each in part.parts])
        if isinstance(part, Chain):
            return split(part.parts[0], chain_of(*part.parts[1:]), allowed)
        assert isinstance(part, Repeat)
        if (each := _shortest(part.part)) == longest(part.part):
            rounds = Range(-(-allowed.least // each), None if allowed.most is None else allowed.most // each)
            return None if rounds.is_empty else repeated(part.part, *rounds)
        rest = repeated(part.part, *Range(part.least * bool(each), part.most).less(1))
        stepping = split(with_a_step(part.part) or NO_STEPS, rest, allowed)
        return stepping if allowed.least else repeated(stepping or NO_STEPS, 0, 1)

    def split(first: Part, rest: Part, allowed: Range) -> Part | None:
        """By how many steps the first part takes. Past the least that is allowed, only a most can matter."""
        last = allowed.least - 1 if allowed.most is None else allowed.most
        cases = [(Range(count, count), allowed.less(count)) for count in range(last + 1)]
        cases += [(allowed, Range())] if allowed.most is None else []
        options = []
        for own, others in cases:
            if (leading := of(first, own)) and (following := of(rest, others)):
                options.append(chain_of(leading, following))
        found = choice_of(options)
        return found and checked(Fragment(found)).part

    return of(whole, lengths)


def _shortest(part: Part) -> int:
    if isinstance(part, Step):
        return 1
    if isinstance(part, Repeat):
        return part.least * _shortest(part.part)
    lengths = [*map(_shortest, part.parts)]
    return sum(lengths) if isinstance(part, Chain) else min(lengths)


def is_mark(term: Term) -> bool:
    return isinstance(term, Call) and term.function == _SOME


def _marked_test(term: Term, mark: int) -> Term | None:
    is_own = isinstance(term, Call) and is_mark(term) and term.operands[0] == Constant(mark)
    return term.operands[1] if isinstance(term, Call) and is_own else None


def _hit(step: Step, mark: int) -> Expression | None:
    """What makes the step, or one of its nodes, the element that `any` asks for."""
    parts = [] if step.condition is None else conjuncts(step.condition.root)
    tests = [test for part in parts if (test := _marked_test(part, mark))]
    return Expression(joined("OR", tests), step.condition.text) if tests and step.condition else None


def _without_hit(part: Part, mark: int) -> Part:
    def missing(step: Step) -> Step:
        if (hit := _hit(step, mark)) is None:
            return step
        return with_tests(step, [Expression(is_not_true(hit.root), hit.text)])

    return with_steps(part, missing)


def _with_hit(part: Part, mark: int) -> Part | None:
    """The walks with a hit, split at the first, so that none fits in two ways."""
    checkpoint()
    if isinstance(part, Step):
        return None if (test := _hit(part, mark)) is None else with_tests(part, [test])
    if isinstance(part, Choice):
        return choice_of([_with_hit(each, mark) for each in part.parts])
    if isinstance(part, Chain):
        return choice_of([
            chain_of(_without_hit(Chain(part.parts[:place]), mark), hit, *part.parts[place + 1 :])
            for place, each in enumerate(part.parts)
            if (hit := _with_hit(each, mark))
        ])  # fmt: skip
    if (once := _with_hit(part.part, mark)) is None:
        return None
    rounds, missing = Range(part.least, part.most), _without_hit(part.part, mark)
    # With no most, the rounds before the hit need counting only up to the least.
    count = max(part.least - 1, 0) if part.most is None else part.most
    before = [Range(done, done) for done in range(count)] + [Range(count)] * (part.most is None)
    return choice_of([
        chain_of(repeated(missing, *done), once, repeated(part.part, *rounds.less(done.least + 1))) for done in before
    ])  # fmt: skip


def unmarked(fragment: Fragment) -> Fragment:
    """With no mark left in a step's filter or in the tests of the empty walk."""

    def bare(step: Step) -> Step:
        clauses = () if step.condition is None else step.condition.clauses
        return replace(step, condition=all_of([own for own in clauses if not is_mark(own.root)]))

    return Fragment(
        with_steps(fragment.part, bare), tuple([own for own in fragment.empty if not is_mark(own.root)])
    )
