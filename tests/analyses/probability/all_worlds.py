"""Probabilities from their definition: a sum over every possible world. Shares no code with the product.

An edge's outcomes are (time, chance), with an infinite time for being closed.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import inf, prod

from tests.support.graphs import graph_of
from tests.support.oracle import is_accepted


class AllWorlds:
    """Each of `case.edges` has as its value (the chance of being open, {time: chance})."""

    def __init__(self, case, sources, targets):
        self.case, self.sources, self.targets = case, sources, targets
        self._states = {state for source in sources for state in case.reachable(source)}
        self._moves = [(state, *move) for state in self._states for move in case.moves(*state)]
        self.ends = {state for state in self._states if state[0] in targets and is_accepted(state[1])}
        self.outcomes = [
            [(inf, 1 - is_open), *((time, is_open * chance) for time, chance in times.items())]
            for *_, (is_open, times) in case.edges
        ]
        self._best = {}

    @property
    def graph(self):
        edges = [
            (
                s,
                kind,
                t,
                {"x": x, "probability": is_open, "times": list(times), "chances": list(times.values())},
            )
            for s, kind, t, x, (is_open, times) in self.case.edges
        ]
        return graph_of(edges, range(self.case.nodes))

    @property
    def fields(self):
        return {"source": self.sources, "target": self.targets, **self.case.fields}

    def best_time(self, times):
        if times not in self._best:
            best = defaultdict(lambda: inf, {(source, self.case.start): 0 for source in self.sources})
            changed = True
            while changed:
                changed = False
                for state, edge, later in self._moves:
                    if best[state] + times[edge] < best[later]:
                        best[later], changed = best[state] + times[edge], True
            self._best[times] = min((best[end] for end in self.ends), default=inf)
        return self._best[times]

    def distribution(self, edge=None, is_open=None):
        """Of the best time, perhaps with one edge surely open or closed."""
        outcomes = list(self.outcomes)
        if edge is not None:
            outcomes[edge] = list(self.case.edges[edge][4][1].items()) if is_open else [(inf, 1)]
        chances = defaultdict(float)
        for world in product(*([outcome for outcome in each if outcome[1]] for each in outcomes)):
            chances[self.best_time(tuple(time for time, _ in world))] += prod(chance for _, chance in world)
        return chances

    def chance(self, deadline=None, edge=None, is_open=None):
        found = self.distribution(edge, is_open).items()
        return sum(chance for time, chance in found if time < inf and (deadline is None or time <= deadline))

    def quantile(self, level):
        so_far = Fraction()
        for time, chance in sorted(self.distribution().items()):
            so_far += Fraction(chance)
            if so_far >= level - 1e-13:
                return time
        raise AssertionError("the chances add up to less than 1")

    def chance_of_walk(self, edges, deadline):
        used = sorted(set(edges))
        return sum(
            prod(chance for _, chance in world)
            for world in product(*(self.outcomes[edge] for edge in used))
            if sum(edges.count(edge) * time for edge, (time, _) in zip(used, world, strict=True)) <= deadline
        )

    def simple_walks(self):
        """The edges of each matching walk that is never twice at one node with the same rest of the pattern."""

        def onward(states, edges):
            if states[-1] in self.ends:
                yield edges
                return
            for edge, later in self.case.moves(*states[-1]):
                if later not in states:
                    yield from onward([*states, later], [*edges, edge])

        return [walk for source in self.sources for walk in onward([(source, self.case.start)], [])]
