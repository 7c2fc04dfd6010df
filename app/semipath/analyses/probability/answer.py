"""The answer to a probability request."""

from dataclasses import dataclass, field, fields
from typing import Any

from semipath.semirings.values import to_json


@dataclass(repr=False)
class ProbabilityAnswer:
    """Has the fields of the JSON answer, with Python's own infinity. What was not asked for is None."""

    probability: float
    method: str
    interval: list[float]
    samples: int
    reason: str
    quantiles: list[dict[str, Any]] | None = None
    routes: list[dict[str, Any]] | None = None
    importance: list[dict[str, Any]] | None = None
    truncated: bool | None = None
    warnings: list[str] = field(default_factory=list)
    timings_ms: dict[str, float] = field(default_factory=dict)
    as_of: str | None = None
    read: dict[str, int] | None = None

    def to_json(self) -> dict[str, Any]:
        """The body that `POST /probability` sends, ready for `json.dumps`."""
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        return {name: to_json(value) for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        low, high = self.interval
        if low == high:
            return f"<ProbabilityAnswer: {self.probability:.12g}, exact>"
        figure = (
            f"{sampled_figure(self.probability, low, high)}, {sampled_digits(low)} to {sampled_digits(high)}"
        )
        return f"<ProbabilityAnswer: {figure} from {self.samples:,} samples>"


def sampled_figure(chance: float, low: float, high: float) -> str:
    """An interval reaches 1 or 0 just where all samples agree, and then it is all that they show."""
    if high == 1:
        return f"at least {sampled_digits(low)}"
    return f"at most {sampled_digits(high)}" if low == 0 else sampled_digits(chance)


def sampled_digits(chance: float) -> str:
    """Six digits, or as many as keep it from rounding to 1."""
    return f"{chance:.6g}" if chance < 0.99999 else f"{chance:.12g}"
