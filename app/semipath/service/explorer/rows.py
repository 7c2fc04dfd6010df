"""One page of an answer's table, sorted over all its rows, with the names of their nodes and a few walks each."""

from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, Literal

import numpy as np
import pyarrow.compute as pc
from pydantic import Field

from semipath.analyses.paths import paths_behind
from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import InvalidRequest, LimitExceeded, OutOfTime
from semipath.graph.names import detail_warnings
from semipath.graph.snapshot import ElementIds
from semipath.graph.source import Graph
from semipath.language.fields import Model
from semipath.query.request import ProvenanceRequest
from semipath.query.result import Result
from semipath.semirings.registry import resolve
from semipath.semirings.values import to_json
from semipath.service.explorer.names import Names, name_properties, names_of, naming_needs

ROWS_A_PAGE = 25
_MOST_ROWS = 1_000_000
_WALKS_A_PAGE = 24
_LEAST_WALKS_A_ROW = 3
_SHARE_FOR_WALKS = 0.2
_MOST_CARRIERS = 300


class RowsRequest(Model):
    """`descending` is for names. By value, rows come in the request's `order`, and else the best first."""

    request: ProvenanceRequest
    sort: Literal["source", "target", "value"] = "value"
    descending: bool = False
    first: int = Field(0, ge=0)


def rows(graph: Graph, asked: RowsRequest, control: Control) -> dict[str, Any]:
    """With a what-if, `former` is the answer without it, and a row's `former` its value there."""
    naming, known = naming_needs(graph, control)
    shown, best_first = sorted(naming.node_properties), _best_first(asked.request, control)
    fields = {"memoize": False, "paths": False, "explain": False, "strict": False, "properties": shown}
    fields |= {"limit": min(_MOST_ROWS, control.limits.rows), "order": asked.request.order or best_first}
    request = asked.request.model_copy(update=fields)
    result = answer_request(graph, request, control)
    snapshot, found = result.question.snapshot, result.solution.rows
    names = names_of(snapshot, control)
    first = min(asked.first, max(len(found.sources) - 1, 0) // ROWS_A_PAGE * ROWS_A_PAGE)
    page = found.take(_sorted(asked, result, names)[first : first + ROWS_A_PAGE])
    paged = Result(result.question, replace(result.solution, rows=page), control, [])
    entries = _entries(paged, names)
    for entry, walks in zip(entries, _walks(paged, asked.request, control), strict=True):
        entry["paths"] = walks
    own_warnings = detail_warnings(snapshot, shown)
    body = {
        "subject": result.subject,
        "rows": entries,
        "carriers": _carriers(result, request.order == best_first),
        "name_properties": [name for name in name_properties(known) if name in names.columns],
        "first": first,
        "page_size": ROWS_A_PAGE,
        "order": request.order,
        **_totals(result),
        "former": _former(graph, request, paged, entries, control) if request.what_if else None,
        "critical": result.critical,
        "cut": result.cut,
        "plan": result.plan,
        "warnings": [text for text in result.warnings if text not in own_warnings] + paged.warnings,
        "timings_ms": result.timings_ms,
    }
    return dict(to_json(body))


def _best_first(request: ProvenanceRequest, control: Control) -> str | None:
    semiring = resolve(request.semiring, control.limits)
    if semiring.is_symbolic:
        return None
    # The zero is the worst of all values.
    return (
        "descending"
        if request.measure != "value" or semiring.export(semiring.zero) in (0, -inf)
        else "ascending"
    )


def _ends(result: Result) -> tuple[Indices, Indices]:
    """Each row's two nodes. A row of one node has it twice."""
    columns = list(result.node_columns(result.solution.rows).values())
    return columns[0], columns[-1]


def _element_ids(result: Result) -> ElementIds:
    """Those of what the rows stand for."""
    topology = result.question.snapshot.topology
    return topology.edge_ids if result.subject == "relationship" else topology.node_ids


def _carriers(result: Result, is_best_first: bool) -> list[tuple[str, Any]]:
    """The best rows by node or by relationship, whatever page the table shows."""
    per, found = result.question.query.per, result.solution.rows
    if per is None or per.kind in ("source", "target") or result.question.semiring.is_symbolic:
        return []
    best = found.take(np.arange(len(found.sources))[:: 1 if is_best_first else -1][:_MOST_CARRIERS])
    return list(
        zip(_element_ids(result).take(best.sources).to_pylist(), result.exported(best.values), strict=True)
    )


def _sorted(asked: RowsRequest, result: Result, names: Names) -> Array:
    found = result.solution.rows
    if asked.sort == "value":
        return np.arange(len(found.sources))
    texts = names.folded.take(_ends(result)[asked.sort == "target"])
    # Padded, so that the key 9 comes before the key 10.
    texts = pc.if_else(pc.utf8_is_digit(texts), pc.utf8_lpad(texts, 20, "0"), texts)
    return np.asarray(pc.array_sort_indices(texts, "descending" if asked.descending else "ascending"))


def _entries(paged: Result, names: Names) -> list[dict[str, Any]]:
    found, node_ids = paged.solution.rows, paged.question.snapshot.topology.node_ids

    def entry(node: int) -> dict[str, Any]:
        name, key = names.captions[node].as_py() or node_ids[node], names.distinctions[node].as_py()
        return {"element_id": node_ids[node], "name": name if key is None else f"{name} ({key})"}

    entries = [
        {"source": entry(source), "target": entry(target), "value": value}
        for source, target, value in zip(*_ends(paged), paged.exported(found.values), strict=True)
    ]
    for own, edge in zip(entries, found.sources, strict=True) if paged.subject == "relationship" else ():
        own["relationship"] = _element_ids(paged)[edge]
    return entries


def _totals(result: Result) -> dict[str, Any]:
    found = result.solution.rows
    return {
        "count": len(found.sources),
        "truncated": result.solution.truncated,
        "value": result.value,
        "ends": [len(np.unique(ends)) for ends in (found.sources, found.targets)],
    }


def _walks(paged: Result, asked: ProvenanceRequest, control: Control) -> list[list[dict[str, Any]]]:
    """They only illustrate the values, so the table stands even where they are too hard to list."""
    question, count = paged.question, len(paged.solution.rows.sources)
    semiring = question.semiring
    if count and (semiring.has_walks or semiring.every_walk_counts):
        wants_ties = asked.paths == "all" or not semiring.has_walks
        most = max(_LEAST_WALKS_A_ROW, _WALKS_A_PAGE // count) if wants_ties else None
        try:
            with control.part(_SHARE_FOR_WALKS) as brief:
                return paths_behind(question, paged.solution, most, brief, [])[0]
        except (InvalidRequest, LimitExceeded, OutOfTime) as refusal:
            paged.warnings.append(f"The values are right, but their paths are not drawn. {refusal}")
    return [[] for _ in range(count)]


def _former(
    graph: Graph, request: ProvenanceRequest, paged: Result, entries: list[dict[str, Any]], control: Control
) -> dict[str, Any] | None:
    with suppress(InvalidRequest):
        unchanged = request.model_copy(update={"what_if": None, "critical": False, "cut": False})
        result = answer_request(graph, unchanged, control)
        found, page = result.solution.rows, paged.solution.rows
        for entry, *ends in zip(entries, page.sources, page.targets, strict=True):
            source, target = (_element_ids(result).find(_element_ids(paged)[end]) for end in ends)
            same = np.flatnonzero((found.sources == source) & (found.targets == target))
            if len(same):
                entry["former"] = result.exported(found.values[same])[0]
        return _totals(result)
    return None
