"""Decides what is evaluated, in which order, and by which algorithm."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from semipath.control import Control
from semipath.datalog.demand import Demand, demanded_ends, is_demand
from semipath.datalog.language.strata import Stratum, stratify
from semipath.datalog.language.syntax import HIDDEN, Atom, Rule, Variable
from semipath.datalog.path_rules import Paths, split_paths
from semipath.search.dijkstra import DIJKSTRA
from semipath.search.mohri import MOHRI
from semipath.search.multi_dijkstra import MULTI_DIJKSTRA
from semipath.semirings.base import Coding

JOIN, BEST_FIRST, CHAINS, FIXPOINT, ORDERED = "join", "best_first", "chains", "fixpoint", "ordered"
PATH_KERNELS = {BEST_FIRST: "dijkstra", CHAINS: "multi_dijkstra", FIXPOINT: "mohri", ORDERED: "topological"}
_EXPLAINED = f"{HIDDEN}explained"


class Method(NamedTuple):
    algorithm: str
    reason: str


@dataclass(frozen=True)
class Stage:
    """If `may_keep_repeats`, adding up the stage's repeated facts first would cost more than it saves its readers."""

    stratum: Stratum
    method: Method
    paths: Paths | None = None
    may_keep_repeats: bool = False

    @property
    def is_restricted(self) -> bool:
        return any(is_demand(atom.relation) for rule in self.stratum.rules for atom in rule.atoms)

    @property
    def as_rules(self) -> Stratum:
        """For the joins: without a path's rules that only name the ends that are wanted."""
        ends = set(map(demanded_ends, self.stratum.relations))
        rules = (rule for rule in self.stratum.rules if ends.isdisjoint(atom.relation for atom in rule.atoms))
        return Stratum(self.stratum.relations, tuple(rules))


def has_ranks(coding: Coding) -> bool:
    """Python's objects can be ordered by a selective ⊕ alone, and a single chain is its own order."""
    semiring = coding.semiring
    is_ordered = coding.values.dtype == object or semiring.chains > 0
    return semiring.ranked or (semiring.laws.selective and is_ordered)


def method_for(stratum: Stratum, coding: Coding) -> Method:
    semiring, laws = coding.semiring, coding.semiring.laws
    if not stratum.is_recursive:
        return Method(JOIN, "nothing recurses")
    if laws.closed is None:
        return Method(
            ORDERED, f"every derivation counts in {semiring}, so each tuple is summed after those it needs"
        )
    # The joins' queues need the laws that the searches for paths do.
    if reason := MULTI_DIJKSTRA.suits(semiring, None):
        return Method(CHAINS, reason)
    if laws.is_best_first and has_ranks(coding):
        return Method(BEST_FIRST, DIJKSTRA.suits(semiring, None) or "the best derivation can be found first")
    return Method(FIXPOINT, MOHRI.suits(semiring, None) or "")


def copying_rule(relation: str, source: str, arity: int) -> Rule:
    """Facts come in through a rule, which adds up the values of those that repeat."""
    terms = tuple(Variable(f"x{column}") for column in range(arity))
    return Rule(Atom(relation, terms), (Atom(source, terms),))


def schedule(
    rules: Sequence[Rule],
    wanted: Collection[str],
    explained: Sequence[Atom],
    coding: Coding,
    control: Control,
) -> list[Stage]:
    """Relations whose names are hidden and that no rule defines are sources of facts, and get no stage."""
    rules = [*rules, *(Rule(Atom(_EXPLAINED, ()), (atom,)) for atom in explained)]
    roots = [*wanted, _EXPLAINED]
    strata = stratify(rules, roots)
    paths: dict[str, Paths] = {}
    if explained:
        # A derivation is told in the program's own rules.
        rules = [rule for stratum in strata for rule in stratum.rules]
    else:
        rules, paths = split_paths(strata, coding.semiring.laws)
    given = {
        stratum.relations[0]
        for stratum in strata
        if stratum.rules and all(rule.text is None for rule in stratum.rules)
    }
    rules = Demand(rules, set(wanted), given, paths, control).rules()
    stages = []
    for stratum in stratify(rules, roots):
        if stratum.rules and stratum.relations != (_EXPLAINED,):
            method, path = method_for(stratum, coding), paths.get(stratum.relations[0])
            if path is not None:
                method = Method(
                    PATH_KERNELS[method.algorithm], f"the rules are only a path, and {method.reason}"
                )
            stages.append(Stage(stratum, method, path))
    return _sparing_copies(stages, wanted)


def _sparing_copies(stages: list[Stage], wanted: Collection[str]) -> list[Stage]:
    """A search from a few origins reads each step about once, and adds up parallel ones as it goes."""
    as_sets = set(wanted)
    for place, stage in reversed(list(enumerate(stages))):
        stratum = stage.stratum
        if stratum.copied is not None and stratum.relations[0] not in as_sets:
            stages[place] = replace(stage, may_keep_repeats=True)
        elif stage.paths is None or (stage.paths.arity > 1 and not stage.is_restricted):
            as_sets.update(atom.relation for rule in stratum.rules for atom in rule.atoms)
    return stages
