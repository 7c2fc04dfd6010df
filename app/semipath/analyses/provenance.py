"""Runs one provenance request from end to end: bind, plan, run. Every front end comes through here."""

import time

from semipath.analyses import paths as explaining
from semipath.analyses.critical import check_critical, critical_relationships
from semipath.analyses.cut.answering import check_cut, least_cut
from semipath.control import Control
from semipath.graph.rows import NO_ROWS
from semipath.graph.source import Graph
from semipath.output.entries import add_details
from semipath.output.result import Result
from semipath.query.binding import refuse_warnings
from semipath.query.execute import Solution, Wanted, planned, run
from semipath.query.memos import memoiser_for
from semipath.query.question import Question, pose
from semipath.query.request import ProvenanceRequest
from semipath.search.problem import Rows


def answer_request(graph: Graph, request: ProvenanceRequest, control: Control) -> Result:
    """The caller holds `control` open, and applies the request's `timeout` to it."""
    started = time.perf_counter()
    return answer_question(pose(graph, request, control), control, started)


def answer_question(
    question: Question, control: Control, started: float | None = None, any_rows: bool = False
) -> Result:
    """A batch poses its question once, and answers it for one range of `endpoints` after another."""
    request, pull_seconds = question.request, question.binding.pull_seconds
    started = time.perf_counter() - pull_seconds if started is None else started
    refuse_warnings(request, question.warnings)
    if request.cut:
        check_cut(question)
    if request.critical:
        check_critical(question)
    result = _plan_alone(question, control) if request.explain else _computed(question, control, any_rows)
    add_details([result.critical, result.cut], question.snapshot, request.properties)
    compute_seconds = time.perf_counter() - started - pull_seconds
    result.timings_ms = {"pull": round(1000 * pull_seconds, 3), "compute": round(1000 * compute_seconds, 3)}
    return result


def _plan_alone(question: Question, control: Control) -> Result:
    chosen, coding = planned(question.problem(control), question.request.algorithm), question.weighted.coding
    rows = Rows(NO_ROWS, NO_ROWS, coding.form.zeros(0))
    solution = Solution(coding, rows, None, False, chosen.algorithm.name, chosen.reason)
    return Result(question, solution, control, question.warnings)


def _computed(question: Question, control: Control, any_rows: bool) -> Result:
    request = question.request
    explaining.refuse_endless(question, control)
    memoiser = memoiser_for(question, control)
    solution, memo = memoiser.recall() if memoiser else None, "hit"
    if solution is None:
        with_total = question.has_total and not any_rows
        wanted = Wanted(
            request.algorithm,
            question.bound,
            request.limit,
            with_total,
            any_rows,
            question.having,
            request.order,
        )
        solution = run(question, question.problem(control), wanted)
        memo = "queued" if memoiser and memoiser.remember(solution) else "off"
    warnings = question.warnings + explaining.infinity_warnings(question, solution, control)
    result = Result(question, solution, control, warnings, memo)
    if request.paths:
        result.paths, result.truncated_paths = explaining.paths_behind(question, solution, control, warnings)
    if request.cut:
        result.cut = least_cut(question, control, warnings)
    refuse_warnings(request, warnings)
    if request.critical:
        result.critical = critical_relationships(question, solution, control)
    return result
