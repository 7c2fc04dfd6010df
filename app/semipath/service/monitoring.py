"""What an operator sees: log lines that carry their request's id, and the metrics that Prometheus reads."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from semipath.errors import SetupError

log = logging.getLogger("semipath.service")
request_id: ContextVar[str] = ContextVar("request_id", default="-")

_LEVELS = ("debug", "info", "warning", "error")


class _Formatter(logging.Formatter):
    converter = staticmethod(time.gmtime)
    default_time_format = "%Y-%m-%dT%H:%M:%S"
    default_msec_format = "%s.%03dZ"

    def format(self, record: logging.LogRecord) -> str:
        return f"{self.formatTime(record)} {record.levelname} {request_id.get()} {super().format(record)}"


def log_to_stderr(level: str = "info") -> None:
    """At `info`, a line for each request. SEMIPATH_LOG_LEVEL overrules `level`."""
    level = os.environ.get("SEMIPATH_LOG_LEVEL", "").strip().lower() or level
    if level not in _LEVELS:
        raise SetupError(f"SEMIPATH_LOG_LEVEL is {level!r}; set it to one of {', '.join(_LEVELS)}.")
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    # The Neo4j driver's log stays as it is: at `debug` it would show the graph's data.
    for name, least in (("semipath", level.upper()), ("uvicorn", "WARNING")):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(least)


MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)
_METHODS = frozenset({"GET", "HEAD", "POST", "DELETE"})
_GAUGES = {
    "requests_running": "Requests that hold a thread.",
    "kernels_warm": "1 once the compiled code is loaded.",
    "cache_bytes": "Memory of all that is kept between questions, beside the snapshots.",
    "snapshot_bytes": "Memory of snapshots.",
    "memos_queued": "Memos that wait to be written.",
    "jobs_running": "Jobs that this process is running.",
    "watches_current": "Watches that have every commit that this process knows of.",
    "watches_behind": "Watches that wait for their turn, or for Neo4j.",
    "watches_failed": "Watches whose question has an error.",
    "watch_rows": "Rows that all watches hold.",
    "watch_listeners": "Requests that wait for a watch, or stream its changes.",
}
_TOTALS = {
    "compilations": "Functions that were compiled because the disk had no copy.",
    "pulls": "Times that a whole graph was read from Neo4j.",
    "column_pulls": "Times that one more property was read for a snapshot.",
    "neighbourhood_pulls": "Parts of the graph that were read for one question.",
    "applied_changes": "Changes applied to snapshots.",
    "merges": "Times that recent commits were merged into a snapshot.",
    "memos_written": "Memos written.",
    "memos_dropped": "Memos given up.",
    "watch_lookups": "Times that a watch found itself untouched by commits.",
    "watch_spreads": "Times that a watch followed commits from the relationships that they changed.",
    "watch_questions": "Times that a watch asked its whole question.",
    "properties_set": "Properties that `write` set.",
    "properties_removed": "Properties that `write` removed.",
}


class Metrics(Collector):
    """No label holds text from a request, so the number of series is bounded."""

    def __init__(self, readings: Callable[[], Mapping[str, float]]) -> None:
        self._readings = readings
        self._registry = registry = CollectorRegistry()
        self._requests = Counter(
            "semipath_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "semipath_request_seconds", "Time to answer.", ["route"], buckets=_BUCKETS, registry=registry
        )
        self._answers = Counter(
            "semipath_answers", "Provenance answers.", ["algorithm", "memo"], registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def count_request(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method if method in _METHODS else "other", route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def count_answer(self, algorithm: str, memo: str) -> None:
        self._answers.labels(algorithm, memo).inc()

    def collect(self) -> Iterator[Metric]:
        for name, reading in self._readings().items():
            if name in _GAUGES:
                yield GaugeMetricFamily(f"semipath_{name}", _GAUGES[name], reading)
            else:
                yield CounterMetricFamily(f"semipath_{name}", _TOTALS.get(name, name), reading)

    def text(self) -> bytes:
        return generate_latest(self._registry)
