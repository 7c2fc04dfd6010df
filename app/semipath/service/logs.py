"""Log lines that carry the id of the request that caused them."""

import logging
import os
import time
from contextvars import ContextVar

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
