"""The request to run a Datalog program."""

from typing import Annotated, Any

from pydantic import Field, StrictInt

from semipath.engine.request import Model, Timeout


class DatalogRequest(Model):
    """The tuples that a program derives, each with the ⊕, over its derivations, of the ⊗ of their facts' values."""

    program: str = Field(
        description="In Soufflé's core. Each relationship type and node label is a relation."
    )
    semiring: str | dict[str, Any] = Field("boolean", description='A name, or {"name": ..., parameters}.')
    weight: str | list[str] | None = Field(None, description="The property that holds relationships' values.")
    default_weight: Any = Field(None, description="The value where that property is missing.")
    explain: list[str] = Field(
        default_factory=list,
        max_length=1000,
        description='Tuples such as path("a", 2), for their best derivations.',
    )
    limit: Annotated[StrictInt, Field(ge=0)] | None = Field(
        None, description="Most rows of each output; over HTTP, 10000."
    )
    timeout: Timeout | None = Field(None, description="Seconds; over HTTP, 30.")
