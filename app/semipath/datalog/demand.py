"""Lets constants restrict the work: a relation is derived only where some rule will look for it.

These are magic sets, with one difference. Demand flows only through given facts, never through derived
relations. So it is known before any value is computed, and disturbs neither the strata nor the queue's order.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from semipath.control import Control
from semipath.datalog.language.syntax import (
    HIDDEN,
    Atom,
    Condition,
    ConstantTerm,
    Constraint,
    Rule,
    Term,
    Variable,
    binding,
    connected,
    variables,
)
from semipath.datalog.path_rules import Paths

_DEMAND = f"{HIDDEN}demand"
Columns = tuple[int, ...]


def is_demand(relation: str) -> bool:
    return relation.endswith(_DEMAND)


def demanded_ends(relation: str) -> str:
    """The name of the unary relation that lists where a path's tuples are wanted to end."""
    return f"{relation}{HIDDEN}end{_DEMAND}"


class Demand:
    """`whole` are the relations that are wanted in full, `given` those that only facts define."""

    def __init__(
        self, rules: Sequence[Rule], whole: Collection[str], given: Collection[str], paths: Mapping[str, Paths],
        control: Control,
    ) -> None:  # fmt: skip
        self._rules, self._given, self._paths, self._control = rules, given, paths, control
        # The columns that every use of a relation binds: at first all, and fewer with each use that is seen.
        self._bound: dict[str, Columns] = {}
        rules_of = defaultdict(list)
        for rule in rules:
            relation = rule.head.relation
            rules_of[relation].append(rule)
            columns = () if relation in whole or relation in given else range(len(rule.head.terms))
            self._bound[relation] = tuple(columns)
        # In a path, the end is not passed on from rule to rule: the search takes it as its goal.
        self._ends = {relation for relation in paths if self._bound[relation]}
        for relation, path in paths.items():
            self._bound[relation] = tuple(column for column in self._bound[relation] if column != path.end)
        waiting = dict.fromkeys(rules_of)
        while waiting:
            for rule in rules_of[waiting.popitem()[0]]:
                waiting |= dict.fromkeys(self._narrow(rule))

    def _narrow(self, rule: Rule) -> list[str]:
        """Drops the columns that this rule leaves free, and returns the relations to look at again."""
        changed = []
        for atom in rule.atoms:
            if columns := self._bound.get(atom.relation, ()):
                self._bound[atom.relation] = self._support(rule, atom, columns)[0]
                changed += (
                    [atom.relation, rule.head.relation] if self._bound[atom.relation] != columns else []
                )
            if self._asks_for_end(rule, atom) and not self._support(rule, atom, self._end(atom))[0]:
                self._ends.remove(atom.relation)
        return changed

    def _end(self, atom: Atom) -> Columns:
        return (self._paths[atom.relation].end,)

    def _asks_for_end(self, rule: Rule, atom: Atom) -> bool:
        return (
            atom.relation in self._ends
            and self._paths.get(rule.head.relation) is not self._paths[atom.relation]
        )

    def _guard(self, atom: Atom) -> list[Atom]:
        columns = self._bound.get(atom.relation, ())
        return [Atom(atom.relation + _DEMAND, _picked(atom, columns), is_guard=True)] if columns else []

    def _support(self, rule: Rule, atom: Atom, columns: Columns) -> tuple[Columns, list[Condition]]:
        """Those of the atom's `columns` that can be known beforehand, and the conditions that give them.

        The conditions hang together, since a cross product could cost more than it saves.
        """
        self._control.check()
        guard = self._guard(rule.head)
        known: list[Condition] = [*guard]
        known += [replace(other, is_guard=True) for other in rule.positive if other.relation in self._given]
        known += [part for part in rule.body if _sets_constant(part)]
        groups = [
            group for group in connected(known) if any(part in guard or _is_narrow(part) for part in group)
        ]

        def reached(group: list[Condition]) -> Columns:
            names = {variable for part in group for variable in variables(*part.terms)}
            return tuple(
                at for at in columns if isinstance(atom.terms[at], ConstantTerm) or atom.terms[at] in names
            )

        best = max([[], *groups], key=lambda group: len(reached(group)))
        return reached(best), best

    def rules(self) -> list[Rule]:
        """The rules with their guards, and those that define the guards."""
        rules = []
        for rule in self._rules:
            rules.append(replace(rule, body=(*rule.body, *self._guard(rule.head))))
            for atom in rule.atoms:
                wants = {atom.relation + _DEMAND: self._bound.get(atom.relation, ())}
                if self._asks_for_end(rule, atom):
                    wants[demanded_ends(atom.relation)] = self._end(atom)
                rules += [
                    Rule(Atom(name, _picked(atom, columns)), tuple(self._support(rule, atom, columns)[1]))
                    for name, columns in wants.items()
                    if columns
                ]
            if rule.head.relation in self._ends:
                # Only to put the demand in an earlier stratum: the path search does not read these rules.
                ends = Atom(demanded_ends(rule.head.relation), _picked(rule.head, self._end(rule.head)))
                rules.append(Rule(rule.head, (ends,)))
        return rules


def _picked(atom: Atom, columns: Columns) -> tuple[Term, ...]:
    return tuple(atom.terms[column] for column in columns)


def _sets_constant(part: Condition) -> bool:
    found = binding(part, set[Variable]()) if isinstance(part, Constraint) else None
    return found is not None and isinstance(found[1], ConstantTerm)


def _is_narrow(part: Condition) -> bool:
    """A constant, or a list of nodes such as a label."""
    return len(part.terms) == 1 or any(isinstance(term, ConstantTerm) for term in part.terms)
