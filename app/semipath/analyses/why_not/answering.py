"""A request's `why_not`: the first cause that holds, with a sentence, and a path that shows it."""

from dataclasses import replace
from typing import Any

import numpy as np

from semipath.analyses.paths import walks_behind
from semipath.analyses.per.walks import matching_walks
from semipath.analyses.why_not.near_miss import NearMissSearch
from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.graph.rows import NO_ROWS
from semipath.language.expressions.syntax import reads_start
from semipath.language.patterns.syntax import Choice, Pattern, Repeat, summarise
from semipath.output.entries import add_details, node_entries, relationship_entries
from semipath.product.base import SILENT
from semipath.product.what_if import NO_CHANGES, resolve_changes
from semipath.query.execute import Wanted, run
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.search.problem import Endpoints

Explanation = dict[str, Any]

_REPEATS = {
    "trail": "takes a relationship twice",
    "acyclic": "visits a node twice",
    "simple": "visits a node or takes a relationship twice",
}
_ALSO_CLOSED = " The removals close this path too."


def check_why_not(question: Question) -> None:
    """The search for the nearest miss knows of a walk only where it is and its last step."""
    if (match := question.query.match) is None:
        return
    sources = question.endpoints.sources
    is_any_ring = match.is_ring and (sources is None or len(sources) > 1)
    if is_any_ring or match.between or any(reads_start(own.root) for own in match.pattern.conditions):
        raise InvalidRequest(
            "`why_not` cannot explain a match that reads its first node or first relationship further on, or the "
            "rings of several nodes. Ask from one node, and pass what is read of it as a parameter."
        )


def add_why_not(result: Result, control: Control) -> None:
    solution, question = result.solution, result.question
    if not len(solution.rows.sources) and not solution.truncated:
        result.why_not = _why_not(question, control)
        add_details(result.why_not, question.snapshot, question.query.properties)


def _why_not(question: Question, control: Control) -> Explanation:
    ends = question.listed_ends(control)
    named = {"first": ends.sources, "last": ends.targets}
    if lacking := [name for name, nodes in named.items() if nodes is not None and not len(nodes)]:
        detail = f"No node fits the {' or the '.join(lacking)} node of the pattern. Check its labels and properties."
        return _explained(question, "no_end", detail)
    walk, path = _shortest(question.unweighted(control), control)
    if path is not None:
        return _explained(question, "dropped", f"Paths match, but {_what_dropped(question, control)}.")
    also = ""
    if walk is None and len(question.binding.changes.removed):
        unchanged = replace(question, binding=replace(question.binding, changes=NO_CHANGES))
        (walk, path), also = _shortest(unchanged.unweighted(control), control), _ALSO_CLOSED
    if path is not None:
        return _explained(question, "what_if", "Paths match, but the removals close each of them.", path)
    if walk is not None:
        mode = question.query.mode
        detail = f"Walks match, but each {_REPEATS[mode]}, which the mode {mode} does not allow.{also}"
        return _explained(question, "mode", detail, walk)
    return _failing_condition(question, ends, control) or _explained(
        question, "unconnected", _unconnected(question, ends, control)
    )


def _explained(
    question: Question, cause: str, detail: str, steps: Indices | None = None, fails: list[str] | None = None
) -> Explanation:
    if steps is None:
        return {"cause": cause, "detail": detail, "path": None}
    snapshot = question.snapshot
    relationships = relationship_entries(snapshot, steps >> 1)
    for entry, step, text in zip(relationships, steps.tolist(), fails or [""] * len(steps), strict=True):
        entry |= {"reversed": bool(step & 1)} | ({"fails": text} if text else {})
    nodes = node_entries(snapshot, snapshot.topology.arrivals(np.concatenate([steps[:1] ^ 1, steps])))
    return {"cause": cause, "detail": detail, "path": {"nodes": nodes, "relationships": relationships}}


def _shortest(question: Question, control: Control) -> tuple[Indices | None, Indices | None]:
    """The steps of a matching walk, and those of one that the mode allows. `question` has no weights."""
    walks = matching_walks(question, question.problem(control))
    if not len(walks.starts):
        return None, None
    hops = walks.reversed().hops_from(np.arange(len(walks)) >= walks.first_exit)
    nearest = int(hops[walks.first_entrance : walks.first_exit].argmin())
    onward, closer = np.empty(len(walks), np.intp), np.flatnonzero(hops[walks.head] < hops[walks.tail])
    onward[walks.tail[closer]] = closer
    arcs = [onward[walks.first_entrance + nearest]]
    while hops[walks.head[arcs[-1]]]:
        arcs.append(onward[walks.head[arcs[-1]]])
    walk = walks.walked[arcs][walks.walked[arcs] != SILENT]
    if question.mode is None or question.mode.allows(int(walks.starts[nearest]), walk):
        return walk, walk
    question = replace(question, endpoints=Endpoints(walks.starts, walks.goals))
    solution = run(question, question.problem(control), Wanted(limit=1, any_rows=True))
    values = solution.coding.expand(solution.rows.values, control)
    return walk, walks_behind(question, solution, values, control)[0][0][0].steps if values else None


def _what_dropped(question: Question, control: Control) -> str:
    query, semiring = question.query, question.semiring
    given = [
        f"`{name}`" for name, own in (("having", query.having), ("within", question.bound)) if own is not None
    ]
    if len(matching_walks(question, question.problem(control)).starts):
        if given:
            return f"no row passes {' and '.join(given)}"
        if query.per is not None and query.per.measure == "cut_off":
            return "no single removal cuts off a source"
        if query.per is not None and query.per.kind == "relationship":
            return "none that has a value takes a relationship"
    return (
        f"their weights give each the value {semiring.export(semiring.zero)!r:.100}, which stands for no path"
    )


def _failing_condition(question: Question, ends: Endpoints, control: Control) -> Explanation | None:
    binding, snapshot, pattern = question.binding, question.snapshot, question.prepared.pattern
    if not pattern.conditions:
        return None
    what_if, parameters = binding.arguments.what_if, binding.arguments.parameters
    search = NearMissSearch(snapshot, pattern, binding.undirected, parameters, control)
    # The binding's own list of removals leaves out the relationships that fail a condition.
    removed = (
        NO_ROWS
        if what_if is None
        else resolve_changes(what_if, parameters, snapshot, search.product, control).removed
    )
    found, also = search.best(ends, binding.via, removed), ""
    if found is None and len(removed):
        found, also = search.best(ends, binding.via), _ALSO_CLOSED
    if found is None:
        return None
    failed = [text for text in found.fails if text]
    steps = "one step fails" if len(failed) == 1 else f"{len(failed)} steps fail"
    detail = (
        "Every path with the right relationship types fails a condition. "
        f"On the one that comes closest, {steps} {'; '.join(dict.fromkeys(failed)):.500}.{also}"
    )
    return _explained(question, "condition", detail, *found)


def _unconnected(question: Question, ends: Endpoints, control: Control) -> str:
    binding, own = question.binding, question.prepared.pattern

    def has_walk(
        ends: Endpoints, undirected: bool = binding.undirected, flipped: bool = False, pattern: Pattern = own
    ) -> bool:
        return (
            NearMissSearch(question.snapshot, pattern, undirected, None, control, flipped).best(ends)
            is not None
        )

    none = "No path with the pattern's relationship types leads from a source to a target"
    if binding.via and has_walk(ends):
        return f"{none} and visits the nodes of `via`. Without `via`, one does."
    if own.steps and has_walk(ends, pattern=summarise(own.text, Repeat(Choice(own.steps), 1, None))):
        none = "Paths with the pattern's relationship types exist, but none has its number and order of steps"
    if has_walk(Endpoints(ends.targets, ends.sources)):
        return f"{none}. One leads in the other direction, from a target to a source."
    if not binding.undirected and has_walk(ends, flipped=True):
        return f"{none}. One would if each relationship were followed in the other direction."
    if not binding.undirected and has_walk(ends, undirected=True):
        return f"{none}. One would if relationships could be followed both ways."
    return f"{none}."
