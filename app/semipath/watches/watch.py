"""One standing question: its last answer, and the cheapest sure way from that to the present one."""

from typing import Any, Literal

from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import InvalidRequest
from semipath.graph.source import Graph, Moment, source_of
from semipath.journal import Journal
from semipath.limits import Limits
from semipath.output.json import json_summary, row_texts
from semipath.query.request import ProvenanceRequest
from semipath.watches.history import History

Way = Literal["lookups", "spreads", "questions"]

_NOT_IN_A_WATCH = {
    "explain": "A watch follows rows, and `explain` computes none",
    "memoize": "A watch writes no memos",
    "max_staleness": "A watch follows every commit, and says when it is behind",
}
_OF_ONE_ASKING = ("plan", "memo", "timings_ms", "as_of", "read")


class Watch:
    """For one thread at a time, though others may read its `history`.

    `moment` is that of its rows. `summary` has the answer's other fields, such as `value` and `warnings`.
    """

    def __init__(
        self, graph: Graph, request: ProvenanceRequest, limits: Limits, journal: Journal | None = None
    ) -> None:
        for name, reason in _NOT_IN_A_WATCH.items():
            if getattr(request, name, None):
                raise InvalidRequest(f"{reason}. Leave `{name}` out.")
        limits.check("watch_rows", request.limit or 0, "The `limit` of the watch", "Lower it")
        self.request, self.history = request, History(limits.watch_history, journal)
        self.moment: Moment | None = None
        self.summary: dict[str, Any] = {}
        self._graph, self._source = graph, source_of(graph)
        limit = limits.watch_rows if request.limit is None else request.limit
        self._asked = request.model_copy(update={"memoize": False, "limit": limit, "max_staleness": 0})

    def passes(self, moment: Moment, control: Control) -> bool:
        """Moves on to `moment` if a look-up shows that its commits change nothing here."""
        return False

    def update(self, moment: Moment, control: Control) -> Way:
        self.history.read_journal()
        with self._source.at(moment):
            result = answer_request(self._graph, self._asked, control)
        if result.solution.truncated and self.request.limit is None:
            raise control.limits.refusal(
                "watch_rows", "The watch has too many rows", "Narrow it, set `limit`"
            )
        summary = {name: part for name, part in json_summary(result).items() if name not in _OF_ONE_ASKING}
        self.history.take_all(row_texts(result, control))
        self.moment, self.summary = moment, summary
        return "questions"
