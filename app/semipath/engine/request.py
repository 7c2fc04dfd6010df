"""The requests that every front end builds."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, ValidationError, model_validator

from semipath.errors import InvalidRequest, nearest

Algorithm = Literal[
    "auto", "dijkstra", "multi_dijkstra", "mohri", "node_elimination", "floyd_warshall", "index", "datalog",
    "topological",
]  # fmt: skip
SELECTOR_FORMS = 'a key, {"label": ..., "where": {...}} or {"element_id": ...}'


class Model(BaseModel):
    """Unknown fields are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, fields: Any) -> Any:
        if isinstance(fields, dict):
            for name in fields.keys() - cls.model_fields.keys():
                guess = nearest(str(name), cls.model_fields)
                raise ValueError(f"there is no field {name!r}; the nearest is {guess!r}")
        return fields


class NodeMatch(Model):
    """The nodes with a label and these property values, or the one with an element id."""

    label: str | None = None
    where: dict[str, StrictBool | StrictInt | float | str] = Field(default_factory=dict)
    element_id: str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.element_id is not None and (self.label is not None or self.where):
            raise ValueError("give `element_id` alone, or `label` and `where` without it")
        return self


Key = (
    Annotated[str, Field(strict=True)] | StrictInt | Annotated[float, Field(strict=True, allow_inf_nan=False)]
)
Selector = Key | NodeMatch


class Relationships(Model):
    """One relationship by its element id, or all that one step of a pattern matches."""

    element_id: str | None = None
    step: str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.element_id is None) == (self.step is None):
            raise ValueError("give either `element_id` or `step`")
        return self


class NewValue(Relationships):
    """Relationships, and the value that they take."""

    value: Any


class WhatIf(Model):
    """Changes that hold for one request alone. Later entries of `set` win, and `remove` wins over all."""

    remove: list[Relationships] = Field(default_factory=list)
    set: list[NewValue] = Field(default_factory=list)


Timeout = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]


class ProvenanceRequest(Model):
    """The ⊕, over every matching walk from a source to a target, of the ⊗ of its edge values."""

    source: Selector | list[Selector] | None = Field(None, description="Every node, if left out.")
    target: Selector | list[Selector] | None = Field(None, description="Every node, if left out.")
    pairs: list[tuple[Selector, Selector]] | None = Field(
        None, description="Instead of source and target: answered in order, zeros included."
    )
    pattern: str = ".*"
    semiring: str | dict[str, Any] = Field("tropical", description='A name, or {"name": ..., parameters}.')
    weight: str | list[str] | None = Field(None, description="The property that holds edge values.")
    default_weight: Any = Field(None, description="The value where that property is missing.")
    undirected: bool = False
    algorithm: Algorithm = "auto"
    paths: bool = Field(False, description="Also return the walks behind each value.")
    critical: bool = Field(False, description="For one pair: the relationships that the value hangs on.")
    within: Any = Field(None, description="Keep only results at least this good.")
    what_if: WhatIf | None = None
    memoize: bool | None = Field(None, description="By default, true for one source and one target.")
    limit: Annotated[StrictInt, Field(ge=0)] | None = Field(None, description="Most rows; over HTTP, 10000.")
    timeout: Timeout | None = Field(None, description="Seconds; over HTTP, 30.")

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.pairs is not None and (self.source is not None or self.target is not None):
            raise ValueError("give `pairs`, or `source` and `target`, but not both")
        return self


M = TypeVar("M", bound=BaseModel)


def parse_request(model: type[M], fields: Mapping[str, Any] | Any) -> M:
    """Validate decoded JSON or keyword arguments; the error names the field at fault."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InvalidRequest(_explain(error)) from None


def _explain(error: ValidationError) -> str:
    # A union fails once for each member; our own validators' words are the most telling.
    problems = error.errors(include_url=False)
    problem = next((found for found in problems if found["type"] == "value_error"), problems[0])
    message = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return f"The request is not valid: {message}."
    name = problem["loc"][0]
    if problem["type"] != "value_error" and name in ("source", "target", "pairs"):
        shape = (
            "a list of [source, target], each" if name == "pairs" else "a selector or a list of them, each"
        )
        message = f"it must be {shape} {SELECTOR_FORMS}, with text, numbers or booleans in `where`"
    return f"The field `{name}` is not valid: {message[0].lower()}{message[1:]}."
