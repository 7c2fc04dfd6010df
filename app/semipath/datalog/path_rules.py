"""Recognises recursion that is only a path: each rule takes one step from the end of a shorter tuple."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from semipath.datalog.language.strata import Stratum
from semipath.datalog.language.syntax import HIDDEN, Arithmetic, Atom, Rule, Variable, connected, variables
from semipath.semirings.laws import Laws

_ORIGIN, _FROM, _TO = map(Variable, "xyz")


class Move(NamedTuple):
    """The binary relation `step` takes the end of a tuple of `before` to the end of one of `after`."""

    before: str
    step: str
    after: str


@dataclass(frozen=True)
class Paths:
    """Relations whose column `end` moves, while the other, if they have two, stays.

    `starts` names, for each, the relation that has its tuples before any step. If `prepends`, a step's value is
    multiplied in from the left.
    """

    arity: int
    end: int
    starts: dict[str, str]
    moves: tuple[Move, ...]
    prepends: bool = False

    def atom(self, relation: str, end: Variable) -> Atom:
        return Atom(relation, (end,) if self.arity == 1 else (_ORIGIN, end) if self.end else (end, _ORIGIN))


def split_paths(strata: Sequence[Stratum], laws: Laws) -> tuple[list[Rule], dict[str, Paths]]:
    """The same program with the starts and steps of each path in relations of their own, and those paths."""
    rules: list[Rule] = []
    paths: dict[str, Paths] = {}
    for stratum in strata:
        found = None
        if stratum.is_recursive:
            found = _as_paths(stratum, 1, laws) or _as_paths(stratum, 0, laws)
        rules += stratum.rules if found is None else found[1]
        if found is not None:
            paths |= dict.fromkeys(stratum.relations, found[0])
    return rules, paths


def _as_paths(stratum: Stratum, end: int, laws: Laws) -> tuple[Paths, list[Rule]] | None:
    arities = {len(rule.head.terms) for rule in stratum.rules}
    if arities not in ({1}, {2}) or end >= min(arities):
        return None
    starts = {relation: f"{relation}{HIDDEN}start" for relation in stratum.relations}
    recursive = [rule for rule in stratum.rules if stratum.own_atoms(rule)]
    exits = [rule for rule in stratum.rules if not stratum.own_atoms(rule)]
    rules = [Rule(Atom(starts[rule.head.relation], rule.head.terms), rule.body) for rule in exits]
    moves, sides = [], {False, True}
    for number, rule in enumerate(recursive):
        relation = rule.head.relation
        step = Atom(f"{relation}{HIDDEN}step {number}", (_FROM, _TO))
        if len(recursive) == 1 and laws.idempotent and _is_transitivity(rule, laws):
            # Every way to bracket a path gives the same product, and ⊕ counts it once.
            rules += [Rule(Atom(step.relation, other.head.terms), other.body) for other in exits]
        elif (step_rule := _step(stratum, rule, end, step.relation)) is not None:
            rules.append(step_rule)
            sides &= {False} if laws.commutative else _sides(stratum, rule)
        else:
            return None
        moves.append(Move(stratum.own_atoms(rule)[0].relation, step.relation, relation))
    if not sides:
        return None
    paths = Paths(min(arities), end, starts, tuple(moves), prepends=min(sides))
    rules += [Rule(paths.atom(name, _TO), (paths.atom(start, _TO),)) for name, start in starts.items()]
    for before, step_name, after in moves:
        body = paths.atom(before, _FROM), Atom(step_name, (_FROM, _TO))
        rules.append(Rule(paths.atom(after, _TO), body[::-1] if paths.prepends else body))
    return paths, rules


def _sides(stratum: Stratum, rule: Rule) -> set[bool]:
    """Whether the step is multiplied in from the left. From both sides at once it cannot be."""
    outer = {False: rule.positive[0], True: rule.positive[-1]}
    return {prepends for prepends, atom in outer.items() if atom.relation in stratum.tags}


def _is_transitivity(rule: Rule, laws: Laws) -> bool:
    if len(rule.head.terms) != 2 or len(rule.body) != 2:
        return False
    if [atom.relation for atom in rule.atoms] != [rule.head.relation] * 2:
        return False
    first, last = rule.head.terms
    names = set(variables(*rule.body[0].terms, *rule.body[1].terms))
    pairs = [part.terms for part in rule.body]
    orders = [pairs, pairs[::-1]] if laws.commutative else [pairs]
    return len(names) == 3 and any([(first, middle), (middle, last)] in orders for middle in names)


def _step(stratum: Stratum, rule: Rule, end: int, name: str) -> Rule | None:
    """The rest of the body, if it joins the old end to the new one and knows nothing of the origin."""
    shorter, *others = stratum.own_atoms(rule)
    rest = [part for part in rule.body if part is not shorter]
    step = Rule(Atom(name, (shorter.terms[end], rule.head.terms[end])), tuple(rest))
    joined = {term for atom in step.positive for term in atom.terms if isinstance(term, Variable)}
    terms = [term for part in rest for term in part.terms]
    if others or not joined.issuperset(step.head.terms) or len(connected(step.positive)) != 1:
        return None
    # Steps are found for the whole graph, where arithmetic might fail on one that no path takes.
    if any(isinstance(term, Arithmetic) for term in terms):
        return None
    if len(shorter.terms) == 1:
        return step
    origin = shorter.terms[1 - end]
    stays = isinstance(origin, Variable) and rule.head.terms[1 - end] == origin and origin not in terms
    return step if stays else None
