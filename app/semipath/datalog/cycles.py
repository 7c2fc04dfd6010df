"""Traces an infinite value back to its cause, in a semiring where every cycle diverges."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Mask
from semipath.datalog.evaluation import Evaluation
from semipath.datalog.grounding import Grounding
from semipath.datalog.joins.machine import HEAD, OPERANDS
from semipath.datalog.language.strata import Stratum
from semipath.datalog.language.syntax import NOWHERE, ConstantTerm, Constraint
from semipath.datalog.schedule import Stage
from semipath.semirings.base import Coding


class GroundAtom(NamedTuple):
    """A tuple, with its symbols as numbers."""

    relation: str
    cells: tuple[int, ...]


def are_infinite(coding: Coding, values: Array) -> Mask:
    """By a value's first number, which tells its size."""
    semiring = coding.semiring
    infinite = coding.encode([semiring.star(semiring.one)])
    return values == infinite if values.ndim == 1 else values[:, 0] == infinite[:, 0]  # type: ignore[no-any-return]


def cycle_behind(fact: GroundAtom, stages: Sequence[Stage], evaluation: Evaluation) -> list[GroundAtom]:
    """Tuples that each depend on the next, and the last on the first. There are none if a given value is infinite."""
    stage_of = {relation: stage for stage in stages for relation in stage.stratum.relations}
    while fact.relation in stage_of:
        stratum = _narrowed(stage_of[fact.relation], fact)
        grounding = evaluation.ground(stratum)
        base, instances = grounding.plans.base, grounding.instances
        is_infinite = are_infinite(evaluation.coding, grounding.sums(evaluation.coding))
        blamed = np.zeros(len(grounding.cells), np.int64)
        for operands in instances.T[OPERANDS:]:
            at_fault = is_infinite[operands]
            blamed[instances[at_fault, HEAD]] = operands[at_fault]
        place, walked = base + _row_of(fact, stratum, grounding), dict[int, int]()
        while place >= base and place not in walked:
            walked[place] = len(walked)
            place = int(blamed[place - base])
        if place >= base:
            return _facts_at(np.array(list(walked)[walked[place] :]) - base, stratum, grounding)
        if (given := _given_at(place, grounding.plans.bases, evaluation)) is None:
            break
        fact = given
    return []


def _narrowed(stage: Stage, fact: GroundAtom) -> Stratum:
    """To the tuples that agree with `fact` in the columns that recursion leaves as they are."""
    stratum, columns = stage.as_rules, list(range(len(fact.cells)))
    if stratum.is_recursive:
        columns = [column for column in columns if stage.paths and column != stage.paths.end]
    rules = []
    for rule in stratum.rules:
        tests = (
            Constraint("=", rule.head.terms[at], ConstantTerm(fact.cells[at]), NOWHERE) for at in columns
        )
        rules.append(replace(rule, body=(*rule.body, *tests)))
    return Stratum(stratum.relations, tuple(rules))


def _row_of(fact: GroundAtom, stratum: Stratum, grounding: Grounding) -> int:
    wanted = [stratum.tags[fact.relation]] * grounding.plans.tag_width + list(fact.cells)
    return int((grounding.cells[:, : len(wanted)] == np.array(wanted, np.int64)).all(axis=1).argmax())


def _facts_at(rows: Array, stratum: Stratum, grounding: Grounding) -> list[GroundAtom]:
    first, facts = grounding.plans.tag_width, []
    for cells in grounding.cells[rows].tolist():
        relation = stratum.relations[cells[0] if first else 0]
        facts.append(GroundAtom(relation, tuple(cells[first : first + stratum.arities[relation]])))
    return facts


def _given_at(place: int, bases: Mapping[str, int], evaluation: Evaluation) -> GroundAtom | None:
    for relation, base in bases.items():
        if 0 <= place - base < len(table := evaluation.tables[relation]):
            return GroundAtom(relation, tuple(table.cells[place - base].tolist()))
    return None
