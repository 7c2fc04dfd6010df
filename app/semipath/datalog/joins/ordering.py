"""The order in which a rule's conditions are tried."""

from collections.abc import Callable, Iterator

from semipath.datalog.language.syntax import (
    Arithmetic,
    Atom,
    Condition,
    Rule,
    Variable,
    binding,
    subterms,
    variables,
)

_MAY_BE_UNDEFINED = ("/", "%", "^")


def join_order(rule: Rule, first: int | None, size_of: Callable[[str], int]) -> Iterator[int]:
    """Places in the body, from `first` if given: each filter as soon as it can run, else the narrowest atom.

    A division waits for as long as it can, so that the conditions that rule out a zero come before it.
    """
    waiting = dict(enumerate(rule.body))
    bound: set[Variable] = set()
    while waiting:
        place = first if first in waiting else _next(waiting, bound, size_of)
        assert place is not None
        condition = waiting.pop(place)
        if not (isinstance(condition, Atom) and condition.negated):
            bound.update(variables(*condition.terms))
        yield place


def _next(waiting: dict[int, Condition], bound: set[Variable], size_of: Callable[[str], int]) -> int:
    atoms = {place: part for place, part in waiting.items() if isinstance(part, Atom) and not part.negated}
    ready = [place for place, part in waiting.items() if place not in atoms and _can_run(part, bound)]
    divisions = [place for place in ready if _operators(waiting[place]).intersection(_MAY_BE_UNDEFINED)]
    if filters := [place for place in ready if place not in divisions]:
        return min(filters, key=lambda place: bool(_operators(waiting[place])))

    def breadth(place: int) -> tuple[bool, float]:
        atom = atoms[place]
        free = sum(isinstance(term, Variable) and term not in bound for term in atom.terms)
        return 0 < free == len(atom.terms), size_of(atom.relation) ** (free / max(1, len(atom.terms)))

    if not atoms:
        return divisions[0]
    narrowest = min(atoms, key=breadth)
    if breadth(narrowest)[0]:
        needed = {term for atom in atoms.values() for term in atom.terms} - bound
        return next((place for place in divisions if needed.intersection(waiting[place].terms)), narrowest)
    return narrowest


def _can_run(condition: Condition, bound: set[Variable]) -> bool:
    free = [variable for variable in variables(*condition.terms) if variable not in bound]
    if isinstance(condition, Atom):
        return all(variable.is_wildcard for variable in free)
    return not free or binding(condition, bound) is not None


def _operators(condition: Condition) -> set[str]:
    return {term.operator for term in subterms(*condition.terms) if isinstance(term, Arithmetic)}
