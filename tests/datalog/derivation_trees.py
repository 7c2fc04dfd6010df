"""Every derivation tree of a random program's tuples, listed one by one. Shares no code with the product."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import product
from math import prod

from tests.datalog.random_programs import evaluate_naively, instances_of, value_of
from tests.support.models import MODELS

ENDLESS = "endless"


class Trees:
    """A tuple is (relation, cells). A tree is told by the numbers of the edges at its leaves, from left to right."""

    def __init__(self, case, is_zero):
        present = replace(case, edges=[(*edge[:3], not is_zero(edge[3])) for edge in case.edges])
        self.tuples = evaluate_naively(present, MODELS["boolean"])
        named = {name: {cells: (name, cells) for cells in found} for name, found in self.tuples.items()}
        self._leaves, self._bodies = defaultdict(list), defaultdict(list)
        for number, (tail, kind, head, is_present) in enumerate(present.edges):
            self._leaves[kind, (tail, head)] += [(number,)] * is_present
        for fact in [*(("mark", (node,)) for node in case.marked), *(("listed", row) for row in case.listed)]:
            self._leaves[fact].append(())
        for (name, terms), body in case.rules:
            for values, premises in instances_of(body, named):
                self._bodies[name, tuple(value_of(term, values) for term in terms)].append(premises)
        self._finite = set()
        every = {fact for facts in named.values() for fact in facts.values()}
        while new := {fact for fact in every - self._finite if self.needs(fact) <= self._finite}:
            self._finite |= new
        self.count, self.listed = cache(self._count), cache(self._listed)

    def needs(self, fact):
        return {premise for body in self._bodies[fact] for premise in body}

    def _count(self, fact):
        if fact not in self._finite:
            return ENDLESS
        return len(self._leaves[fact]) + sum(prod(map(self.count, body)) for body in self._bodies[fact])

    def _listed(self, fact):
        grown = [sum(parts, ()) for body in self._bodies[fact] for parts in product(*map(self.listed, body))]
        return self._leaves[fact] + grown
