"""One page of an answer's table, sorted over all its rows, with the names of their nodes and a few walks each."""

from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any, Literal

import numpy as np
import pyarrow.compute as pc
from pydantic import Field

from semipath.analyses.paths import paths_behind
from semipath.arrays import Array
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import InvalidRequest, LimitExceeded, OutOfTime
from semipath.graph.names import detail_warnings
from semipath.graph.source import Graph
from semipath.language.fields import Model
from semipath.query.request import ProvenanceRequest
from semipath.query.result import Result
from semipath.semirings.registry import resolve
from semipath.semirings.values import to_json
from semipath.service.explorer.names import Names, names_of, naming_needs

ROWS_A_PAGE = 25
_MOST_ROWS = 1_000_000
_WALKS_A_PAGE = 24
_LEAST_WALKS_A_ROW = 3
_SHARE_FOR_WALKS = 0.2


class RowsRequest(Model):
    """`descending` is for names. By value, rows come in the request's `order`, and else the best first."""

    request: ProvenanceRequest
    sort: Literal["source", "target", "value"] = "value"
    descending: bool = False
    first: int = Field(0, ge=0)


def rows(graph: Graph, asked: RowsRequest, control: Control) -> dict[str, Any]:
    """With a what-if, `former` is the answer without it, and a row's `former` its value there."""
    shown = sorted(naming_needs(graph, control)[0].node_properties)
    fields = {"memoize": False, "paths": False, "explain": False, "strict": False, "properties": shown}
    fields |= {"limit": min(_MOST_ROWS, control.limits.rows), "order": _order(asked.request, control)}
    request = asked.request.model_copy(update=fields)
    result = answer_request(graph, request, control)
    snapshot, found = result.question.snapshot, result.solution.rows
    names = names_of(snapshot, control)
    first = min(asked.first, max(len(found.sources) - 1, 0) // ROWS_A_PAGE * ROWS_A_PAGE)
    page = found.take(_sorted(asked, result, names)[first : first + ROWS_A_PAGE])
    paged = Result(result.question, replace(result.solution, rows=page), control, [])
    entries = [
        {"source": _entry(result, names, source), "target": _entry(result, names, target), "value": value}
        for source, target, value in zip(page.sources, page.targets, paged.exported(page.values), strict=True)
    ]
    for entry, walks in zip(entries, _walks(paged, asked.request, control), strict=True):
        entry["paths"] = walks
    own_warnings = detail_warnings(snapshot, shown)
    body = {
        "rows": entries,
        "first": first,
        "page_size": ROWS_A_PAGE,
        "order": request.order,
        **_totals(result),
        "former": _former(graph, request, entries, control) if request.what_if else None,
        "critical": result.critical,
        "cut": result.cut,
        "plan": result.plan,
        "warnings": [text for text in result.warnings if text not in own_warnings] + paged.warnings,
        "timings_ms": result.timings_ms,
    }
    return dict(to_json(body))


def _order(request: ProvenanceRequest, control: Control) -> str | None:
    semiring = resolve(request.semiring, control.limits)
    if request.order or semiring.is_symbolic:
        return request.order
    # The zero is the worst of all values.
    return "descending" if semiring.export(semiring.zero) in (0, -inf) else "ascending"


def _sorted(asked: RowsRequest, result: Result, names: Names) -> Array:
    found = result.solution.rows
    if asked.sort == "value":
        return np.arange(len(found.sources))
    texts = names.folded.take(found.sources if asked.sort == "source" else found.targets)
    # Padded, so that the key 9 comes before the key 10.
    texts = pc.if_else(pc.utf8_is_digit(texts), pc.utf8_lpad(texts, 20, "0"), texts)
    return np.asarray(pc.array_sort_indices(texts, "descending" if asked.descending else "ascending"))


def _entry(result: Result, names: Names, node: int) -> dict[str, Any]:
    element_id = result.question.snapshot.topology.node_ids[node]
    return {"element_id": element_id, "name": names.captions[node].as_py() or element_id}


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
            paged.warnings.append(f"The values stand, but their paths are not drawn. {refusal}")
    return [[] for _ in range(count)]


def _former(
    graph: Graph, request: ProvenanceRequest, entries: list[dict[str, Any]], control: Control
) -> dict[str, Any] | None:
    with suppress(InvalidRequest):
        unchanged = request.model_copy(update={"what_if": None, "critical": False, "cut": False})
        result = answer_request(graph, unchanged, control)
        found, ids = result.solution.rows, result.question.snapshot.topology.node_ids
        for entry in entries:
            source, target = (ids.find(entry[end]["element_id"]) for end in ("source", "target"))
            same = np.flatnonzero((found.sources == source) & (found.targets == target))
            if len(same):
                entry["former"] = result.exported(found.values[same])[0]
        return _totals(result)
    return None
