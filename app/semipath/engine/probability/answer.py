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

    def to_json(self) -> dict[str, Any]:
        """The body that `POST /probability` sends, ready for `json.dumps`."""
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        return {name: to_json(value) for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        low, high = self.interval
        how = f"{low:.4g} to {high:.4g} from {self.samples:,} samples" if self.samples else "exact"
        return f"<ProbabilityAnswer: {self.probability:.12g}, {how}>"
