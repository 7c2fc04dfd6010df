"""The shapes of watches and their changes, for the OpenAPI document."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from semipath.service.models import ProblemSchema

_Rows = list[dict[str, Any]]


class WatchSchema(BaseModel):
    """With its `results` come the answer's other fields, and also its `cut`, `critical` or `why_not`."""

    id: str
    created_at: str
    request: dict[str, Any]
    state: Literal["current", "behind", "failed"]
    error: ProblemSchema | None = Field(None, description="Why it failed, or why it cannot catch up.")
    version: int = Field(description="It grows when the rows change.")
    as_of: str | None = Field(
        description="A time at which these rows were true; null until Neo4j has answered."
    )
    results: _Rows | None = Field(
        None, description="As in a provenance answer. The list of watches has none."
    )
    value: Any = None
    written: dict[str, int] | None = Field(None, description="With `write`: what it last set and removed.")
    truncated: bool | None = None
    warnings: list[str] | None = None


class WatchesSchema(BaseModel):
    watches: list[WatchSchema]


class ChangeSchema(BaseModel):
    """To arrive at the present rows, take away the `removed` ones, and then put in the others."""

    version: int
    added: _Rows
    changed: _Rows = Field(description="Each also has `was`, its former value.")
    removed: _Rows = Field(description="Each as it was last.")
    state: Literal["behind", "failed"] | None = Field(None, description="Only if the watch is not current.")
    error: ProblemSchema | None = None
