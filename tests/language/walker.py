"""Lists the paths of a `Match` by trying every trail, with no part of the engine."""

from functools import cache

from semipath.language.patterns.syntax import Chain, Choice, Step


def trails(graph, undirected_loops=False):
    """Each is (first node, steps), and a step is (relationship, node left, node reached, backwards)."""
    waiting = [(node, ()) for node in range(len(graph.nodes))]
    while waiting:
        first, steps = trail = waiting.pop()
        yield trail
        here = steps[-1][2] if steps else first
        for number, (start, _, end, _) in enumerate(graph.relationships):
            if all(number != step[0] for step in steps):
                if start == here:
                    waiting.append((first, (*steps, (number, start, end, False))))
                if end == here and not (undirected_loops and start == end):
                    waiting.append((first, (*steps, (number, end, start, True))))


def paths_of(match, graph, holds):
    """(first node, relationships) once for each walk. `holds(condition, relationship, left, reached)` is the judge."""

    # Hashing a step would read its whole condition each time.
    by_identity = {}

    sources, targets, alone = (
        {node for node in range(len(graph.nodes)) if condition is None or holds(condition, None, node, node)}
        for condition in (match.source.condition, match.target.condition, match.empty)
    )

    @cache
    def takes(identity, number, left, reached, backwards):
        step = by_identity[identity]
        return (
            step.allows(graph.relationships[number][1])
            and (match.undirected or step.backwards == backwards)
            and (step.condition is None or holds(step.condition, number, left, reached))
        )

    def after(part, places, steps):
        """Where in the steps the part can end, if it begins at one of the places."""
        if not places:
            return places
        if isinstance(part, Step):
            by_identity[id(part)] = part
            return {place + 1 for place in places if place < len(steps) and takes(id(part), *steps[place])}
        if isinstance(part, Choice):
            return set().union(*(after(each, places, steps) for each in part.parts))
        if isinstance(part, Chain):
            for each in part.parts:
                places = after(each, places, steps)
            return places
        return repeated(lambda places: after(part.part, places, steps), places, part.least, part.most)

    return sorted(
        (first, tuple(step[0] for step in steps))
        for first, steps in trails(graph, match.undirected)
        if first in sources
        and (steps[-1][2] if steps else first) in targets
        and (steps or first in alone)
        and len(steps) in after(match.pattern.expression, {0}, steps)
    )


def repeated(once, places, least, most):
    for _ in range(least):
        places = once(places)
    rounds, reached = least, set(places)
    while places and rounds != most:
        places = once(places) - reached
        rounds, reached = rounds + 1, reached | places
    return reached
