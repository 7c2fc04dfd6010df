"""The stated limits. Each is set by the variable SEMIPATH_MAX_ and its name in capitals."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import astuple, dataclass, fields
from functools import cached_property
from math import inf
from typing import Self

from semipath.errors import LimitExceeded, SetupError

_GIB = 1 << 30


@dataclass(frozen=True)
class Limits:
    body_bytes: int = 16 << 20
    requests: int = 64
    rows: int = 1_000_000
    timeout_seconds: int = 3600
    jobs: int = 100
    watches: int = 256
    listeners: int = 1000
    watch_rows: int = 250_000
    watch_history: int = 100_000
    memos: int = 100_000
    pattern_length: int = 100_000
    pattern_depth: int = 100
    repetition: int = 1000
    automaton_states: int = 10_000
    k: int = 10_000
    weights: int = 1000
    product_nodes: int = 200_000_000
    unfolded_arcs: int = 30_000_000
    judged_pairs: int = 300_000_000
    work: int = 200_000_000_000
    work_bytes: int = 4 * _GIB
    index_bytes: int = 6 * _GIB
    cache_bytes: int = 8 * _GIB
    snapshot_bytes: int = 4 * _GIB
    circuit_gates: int = 50_000_000
    expansion: int = 1_000_000
    integer_digits: int = 300_000
    walk_steps: int = 2_000_000
    path_steps: int = 1_000_000_000
    program_length: int = 1_000_000
    datalog_tuples: int = 100_000_000
    exact_states: int = 5_000_000
    samples: int = 100_000_000
    archive_bytes: int = 16 * _GIB

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        """Stands for these limits in the keys of caches, where they are hashed several times a question."""
        return repr(astuple(self))

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        settings = {}
        for field in fields(cls):
            text = environment.get(_variable(field.name), "").strip()
            if not text:
                continue
            if not (text.isascii() and text.isdigit() and int(text) > 0):
                raise SetupError(f"{_variable(field.name)} is {text!r}; set it to a whole number above 0.")
            settings[field.name] = int(text)
        return cls(**settings)

    def check(self, name: str, amount: float, what: str, way_out: str) -> None:
        """Refuse if `amount` passes the limit `name`. `what` reads as "`what` is 12"."""
        if amount > getattr(self, name):
            raise self.refusal(name, f"{what} is {amount:,.0f}", way_out)

    def refusal(self, name: str, cause: str, way_out: str) -> LimitExceeded:
        return LimitExceeded(
            f"{cause}, past the limit of {getattr(self, name):,}. {way_out}, or raise {_variable(name)}."
        )


def watch_interval(environment: Mapping[str, str] = os.environ) -> float:
    """Without the plugin, the least time in seconds between two askings of one watch's question."""
    text = environment.get("SEMIPATH_WATCH_INTERVAL", "").strip() or "1"
    with suppress(ValueError):
        if 0 <= float(text) < inf:
            return float(text)
    raise SetupError(f"SEMIPATH_WATCH_INTERVAL is {text!r}; set it to a number of seconds, 0 or more.")


def _variable(name: str) -> str:
    return f"SEMIPATH_MAX_{name.upper()}"
