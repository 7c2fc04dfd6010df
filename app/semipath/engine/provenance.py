"""Runs one provenance request from end to end. Every front end comes through here."""

import time

from semipath.control import Control
from semipath.engine import explaining
from semipath.engine.answer import Answer
from semipath.engine.memoising import memoiser_for
from semipath.engine.question import Question, pose
from semipath.engine.request import ProvenanceRequest
from semipath.engine.solving import Solving
from semipath.engine.source import Graph


def answer_request(graph: Graph, request: ProvenanceRequest, control: Control) -> Answer:
    """The caller holds `control` open, and applies the request's `timeout` to it."""
    started = time.perf_counter()
    return answer_question(pose(graph, request, control), control, started)


def answer_question(question: Question, control: Control, started: float | None = None) -> Answer:
    """A batch poses its question once, and answers it for one range of `endpoints` after another."""
    request = question.request
    started = time.perf_counter() - question.pull_seconds if started is None else started
    if request.critical:
        explaining.check_critical(question)
    explaining.refuse_endless_polynomial(question, control)
    memoiser = memoiser_for(question, control)
    solution = memoiser.recall() if memoiser else None
    memo = "hit"
    if solution is None:
        may_index = not question.is_hypothetical
        solving = Solving(request.algorithm, request.within, request.limit, question.has_total, may_index)
        solution = solving.solve(question.weighted, question.endpoints, control)
        memo = "queued" if memoiser and memoiser.remember(solution) else "off"
    warnings = [*question.warnings, *explaining.infinity_warnings(question, solution, control)]
    paths = explaining.paths_behind(question, solution, control, warnings) if request.paths else None
    critical = explaining.critical_relationships(question, solution, control) if request.critical else None
    compute_seconds = time.perf_counter() - started - question.pull_seconds
    timings = {"pull": round(1000 * question.pull_seconds, 3), "compute": round(1000 * compute_seconds, 3)}
    return Answer(question, solution, control, paths, critical, memo, warnings, timings)
