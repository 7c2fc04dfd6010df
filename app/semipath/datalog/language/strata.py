"""Groups relations that are defined by each other, and orders the groups."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipath.datalog.language.syntax import Atom, Rule, variables
from semipath.graph.digraph import Digraph


@dataclass(frozen=True)
class Stratum:
    relations: tuple[str, ...]
    rules: tuple[Rule, ...]

    @cached_property
    def tags(self) -> dict[str, int]:
        return {relation: tag for tag, relation in enumerate(self.relations)}

    @cached_property
    def arities(self) -> dict[str, int]:
        return {rule.head.relation: len(rule.head.terms) for rule in self.rules}

    @cached_property
    def copied(self) -> str | None:
        """The relation that its one rule only copies."""
        rule, *others = self.rules
        if others or self.is_recursive or len(rule.body) != 1 or not rule.positive:
            return None
        [atom] = rule.positive
        is_copy = atom.terms == rule.head.terms and len(set(variables(*atom.terms))) == len(atom.terms)
        return atom.relation if is_copy and not atom.is_guard else None

    def own_atoms(self, rule: Rule) -> list[Atom]:
        return [atom for atom in rule.atoms if atom.relation in self.tags]

    @cached_property
    def is_recursive(self) -> bool:
        return any(map(self.own_atoms, self.rules))


def stratify(rules: Sequence[Rule], wanted: Iterable[str]) -> list[Stratum]:
    """The strata that `wanted` depends on, each after those that it reads. A relation with no rules has one too."""
    rules_of: dict[str, list[Rule]] = defaultdict(list)
    reads: dict[str, list[str]] = defaultdict(list)
    for rule in rules:
        rules_of[rule.head.relation].append(rule)
        reads[rule.head.relation] += [atom.relation for atom in rule.atoms]
    return [
        Stratum(tuple(group), tuple(rule for relation in group for rule in rules_of[relation]))
        for group in _components(reads, wanted)
    ]


def refuse_unstratified(rules: Sequence[Rule]) -> None:
    for stratum in stratify(rules, [rule.head.relation for rule in rules]):
        for rule in stratum.rules:
            for atom in stratum.own_atoms(rule):
                if atom.negated:
                    raise atom.place.error(
                        f"the negation is not stratified: `{rule.head.relation}` depends on itself through "
                        f"`!{atom.relation}`. Negate only relations that do not depend on the rule's head"
                    )


def _components(reads: dict[str, list[str]], roots: Iterable[str]) -> list[list[str]]:
    """The groups of relations that the roots lead to, each after those that it reads."""
    names = list(dict.fromkeys(roots))
    number = {name: place for place, name in enumerate(names)}
    arcs = []
    # `names` grows as the loop meets new relations.
    for tail, name in enumerate(names):
        for other in reads[name]:
            if number.setdefault(other, len(names)) == len(names):
                names.append(other)
            arcs.append((tail, number[other]))
    component = Digraph(len(names), *np.array(arcs, np.int32).reshape(-1, 2).T).strong_components()
    groups: dict[int, list[str]] = defaultdict(list)
    for own, name in sorted(zip(component.tolist(), names, strict=True)):
        groups[own].append(name)
    return list(groups.values())
