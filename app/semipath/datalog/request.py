"""The request to run a Datalog program."""

from typing import Annotated

from pydantic import Field, StrictInt

from semipath.language.fields import STALENESS_HELP, Model, Raw, Staleness, Timeout, Weight


class DatalogRequest(Model):
    """The tuples that a program derives, each with the ⊕, over its derivations, of the ⊗ of their facts' values."""

    program: str = Field(
        description="In Soufflé's core. Each relationship type and node label is a relation."
    )
    semiring: str | dict[str, Raw] = Field("boolean", description='A name, or {"name": ..., parameters}.')
    weight: Weight | list[Weight] | None = Field(
        None, description="Relationships' values: a property, an expression, one for each type, or a list."
    )
    default_weight: Raw = Field(None, description="The value where `weight` gives none.")
    explain: list[str] = Field(
        default_factory=list,
        max_length=1000,
        description='Tuples such as path("a", 2), for their best derivations.',
    )
    limit: Annotated[StrictInt, Field(ge=0)] | None = Field(
        None, description="Most rows of each output; over HTTP, 10000."
    )
    max_staleness: Staleness | None = Field(None, description=STALENESS_HELP)
    timeout: Timeout | None = Field(None, description="Seconds; over HTTP, 30.")
