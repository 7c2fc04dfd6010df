"""The one way from a request to its result, for REST, the procedures, the command line and Python alike.

request -> Query -> Prepared, with the arguments bound -> operators -> Result
"""

import time
from collections.abc import Callable
from typing import NamedTuple

from semipath.analyses.critical import add_critical, check_critical
from semipath.analyses.cut.answering import add_cut, check_cut
from semipath.analyses.paths import add_paths, infinity_warnings, refuse_endless
from semipath.analyses.per.answering import solved_per
from semipath.analyses.probability.answer import ProbabilityAnswer
from semipath.analyses.probability.answering import probability_of
from semipath.analyses.why_not.answering import add_why_not, check_why_not
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.graph.source import Graph
from semipath.query.execute import explained, solved
from semipath.query.memos import memoiser_for
from semipath.query.prepare import Question, bind, question_of
from semipath.query.query import query_of
from semipath.query.request import ProbabilityRequest, ProvenanceRequest
from semipath.query.result import Result


class Operator(NamedTuple):
    """`run` adds to a result whose rows are found. `check` refuses a question that it cannot serve, before any work."""

    run: Callable[[Result, Control], None]
    check: Callable[[Question], None] | None = None


OPERATORS = {
    "paths": Operator(add_paths),
    "cut": Operator(add_cut, check_cut),
    "critical": Operator(add_critical, check_critical),
    "why_not": Operator(add_why_not, check_why_not),
}


def answer_request(graph: Graph, request: ProvenanceRequest, control: Control) -> Result:
    """The caller holds `control` open, and applies the request's `timeout` to it."""
    if request.write is not None:
        raise InvalidRequest(
            "Nothing is written from here. Leave `write` out, or send the request to POST /provenance."
        )
    started = time.perf_counter()
    query, arguments = query_of(request, control)
    question = question_of(graph, query, arguments, control, is_for_answer=True)
    result = answer_question(question, control)
    result.timings_ms = _timings(started, question.binding.pull_seconds)
    return result


def ask(graph: Graph, request: ProvenanceRequest, control: Control) -> Question:
    """Binds a request and computes nothing, for one who answers it later or in parts."""
    return question_of(graph, *query_of(request, control), control)


def answer_question(question: Question, control: Control, any_rows: bool = False) -> Result:
    """With `any_rows`, as in a batch, there is no total, and the rows that `limit` keeps need not be the first."""
    query = question.query
    if question.warnings:
        query.refuse_warnings(question.warnings)
    for name in query.analyses:
        if check := OPERATORS[name].check:
            check(question)
    if query.explain:
        plan = (explained if query.per is None else solved_per)(question, control)
        return Result(question, plan, control, question.warnings)
    if question.semiring.is_symbolic:
        refuse_endless(question, control)
    memoiser = memoiser_for(question, control)
    solution, memo = memoiser.recall() if memoiser else None, "hit"
    if solution is None:
        solution = solved(question, control, any_rows) if query.per is None else solved_per(question, control)
        memo = "queued" if memoiser and memoiser.remember(solution) else "off"
    result = Result(question, solution, control, [*question.warnings], memo)
    if solution.endless is not None:
        result.warnings += infinity_warnings(question, solution.endless, control)
    for name in query.analyses:
        query.refuse_warnings(result.warnings)
        OPERATORS[name].run(result, control)
    if result.warnings:
        query.refuse_warnings(result.warnings)
    return result


def answer_probability(graph: Graph, request: ProbabilityRequest, control: Control) -> ProbabilityAnswer:
    """The caller holds `control` open, and applies the request's `timeout` to it."""
    started = time.perf_counter()
    query, arguments = query_of(request, control)
    prepared, binding = bind(graph, query, arguments, control)
    answer = probability_of(query, prepared.weights, binding, control)
    answer.timings_ms = _timings(started, binding.pull_seconds)
    return answer


def _timings(started: float, pull_seconds: float) -> dict[str, float]:
    compute_seconds = time.perf_counter() - started - pull_seconds
    return {"pull": round(1e6 * pull_seconds) / 1000, "compute": round(1e6 * compute_seconds) / 1000}
