"""What the routes of one service share."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from semipath.compiling import compilations
from semipath.graph.derived import cached_bytes
from semipath.graph.source import Graph, source_of
from semipath.service.jobs.runner import JobRunner
from semipath.service.monitoring import Metrics
from semipath.service.settings import ServiceSettings
from semipath.service.warming import Warmer
from semipath.service.watches.listeners import Listeners
from semipath.service.watches.runner import WatchRunner
from semipath.service.workers import Workers

_DEFAULT_ROWS = 10_000


class ServiceState:
    def __init__(self, graph: Graph, settings: ServiceSettings) -> None:
        self.graph = graph
        self.source = source_of(graph)
        self.settings = settings
        if self.source.properties is not None:
            self.source.properties.jobs_dir = settings.jobs_dir
        self.workers = Workers(settings)
        self.warmer = Warmer(settings.warm)
        self.jobs = JobRunner(graph, settings)
        self.watches = WatchRunner(graph, settings)
        self.listeners = Listeners(self.watches, settings)
        self.metrics = Metrics(self._readings)

    def rows_allowed(self, limit: int | None) -> int:
        limits = self.settings.limits
        if limit is None:
            return min(_DEFAULT_ROWS, limits.rows)
        if limit > limits.rows:
            raise limits.refusal("rows", "The `limit` asks for too many rows", "Lower it, use a job")
        return limit

    @asynccontextmanager
    async def lifespan(self, app: Any) -> AsyncIterator[None]:
        self.warmer.start()
        self.jobs.start()
        self.watches.start()
        try:
            yield
        finally:
            self.workers.close()
            await asyncio.gather(
                *(asyncio.to_thread(part.stop) for part in (self.jobs, self.watches, self.warmer))
            )

    def _readings(self) -> dict[str, float]:
        return {
            "requests_running": self.workers.running,
            "jobs_running": self.jobs.running,
            "kernels_warm": self.warmer.done.is_set(),
            "compilations": compilations(),
            "cache_bytes": cached_bytes(),
            "watch_listeners": self.listeners.count,
            **self.watches.readings(),
            **self.source.counters(),
        }
