"""The values that a request and its query share: selectors, weights and the changes of `what_if`."""

import sys
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar, Union, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    ValidationError,
    model_validator,
)

from semipath.errors import InvalidRequest, nearest

SELECTOR_FORMS = 'a key, {"label": ..., "where": {...}} or {"element_id": ...}'


class Model(BaseModel):
    """Unknown fields are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, fields: Any) -> Any:
        if isinstance(fields, dict):
            for name in fields.keys() - cls.__pydantic_fields__.keys():
                guess = nearest(str(name), cls.model_fields)
                raise ValueError(f"there is no field {name!r}; the nearest is {guess!r}")
        return fields


def writable(raw: Any) -> Any:
    """Keys and messages write values out, which Python refuses for a number of thousands of digits."""
    try:
        repr(raw)
    except (ValueError, RecursionError):
        digits = sys.get_int_max_str_digits()
        raise ValueError(
            f"it has a whole number of more than {digits:,} digits, or nests too deeply. Give a smaller value"
        ) from None
    return raw


Raw = Annotated[Any, AfterValidator(writable)]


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
    """One relationship by its element id, all that one step of a pattern matches, or all at some nodes."""

    element_id: str | None = None
    step: str | None = None
    node: Selector | list[Selector] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if [self.element_id, self.step, self.node].count(None) != 2:
            raise ValueError("give either `element_id`, `step` or `node`")
        return self


class NewValue(Relationships):
    """Relationships and the value that they take; in a probability, also nodes and their chance."""

    value: Any


class NewRelationship(Model):
    """A relationship from one node to another, which the graph does not have."""

    source: Selector
    target: Selector
    type: str = Field("EDGE", min_length=1)
    properties: dict[str, Any] = Field(default_factory=dict)


class WhatIf(Model):
    """Changes that hold for one request alone. Later entries of `set` win, and `remove` wins over all."""

    remove: list[Relationships] = Field(default_factory=list)
    set: list[NewValue] = Field(default_factory=list)
    add: list[NewRelationship] = Field(default_factory=list)


class ByType(Model):
    """A number or an expression for each relationship type. Other types take `default_weight`."""

    by_type: dict[str, StrictBool | Annotated[StrictInt, Field(ge=-(2**63), lt=2**63)] | StrictFloat | str]


Weight = str | ByType
WEIGHT_FORMS = 'a property\'s name, an expression or {"by_type": {TYPE: a number or an expression}}'


class CutOptions(Model):
    """What a cut removes, what that costs, and how much it may spend."""

    of: Literal["relationships", "nodes"] = Field(
        "relationships", description="What to remove. A source or a target is never removed."
    )
    cost: Weight | None = Field(
        None, description="What one removal costs, written as `weight` is. By default 1."
    )
    budget: Annotated[StrictInt | StrictFloat, Field(ge=0, lt=1e300)] | None = Field(
        None, description="Spend at most this, and leave as many sources as possible with no path."
    )

    @model_validator(mode="after")
    def _nodes_have_no_type(self) -> Self:
        if self.of == "nodes" and isinstance(self.cost, ByType):
            raise ValueError(
                "a node has no type, so its `cost` cannot be `by_type`. Name a property of the nodes"
            )
        return self


class PerVariable(Model):
    """A row for each node or relationship that `match` binds to this variable."""

    variable: str


class Write(Model):
    """Where a row's value goes in the graph."""

    property: str = Field(min_length=1, description="A name that SEMIPATH_WRITABLE lists.")


MOST_VIA = 10

Timeout = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
Staleness = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
STALENESS_HELP = "The answer may miss the commits of the last so many seconds; by default none."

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
    elif problem["type"] != "value_error" and name == "via":
        message = f"it must be a list of up to {MOST_VIA} selectors or lists of them, each {SELECTOR_FORMS}"
    elif problem["type"] != "value_error" and name == "cut":
        message = (
            'it must be true, or have any of `of` ("relationships" or "nodes"), `budget` (a number of 0 or more) and '
            f"`cost` ({WEIGHT_FORMS})"
        )
    elif problem["type"] != "value_error" and name == "write":
        message = 'it must be {"property": NAME}'
    elif problem["type"] != "value_error" and name == "weight":
        message = f"it must be {WEIGHT_FORMS}, or a list of them"
    elif problem["type"] != "value_error" and name == "per":
        message = 'it must be "pair", "source", "target", "node", "relationship" or {"variable": NAME}'
    if name == "paths":
        message = 'it must be true, false or "all"'
    return f"The field `{name}` is not valid: {message[0].lower()}{message[1:]}."


class FieldForm(NamedTuple):
    """What a field takes, for the front ends that get all values as text.

    `kinds` has the types of its values, or of their items. `choices` has the texts that it takes, if they are few.
    """

    kinds: frozenset[Any]
    choices: tuple[str, ...]
    takes_list: bool

    @classmethod
    def of(cls, annotation: Any) -> "FieldForm":
        origin, parts = get_origin(annotation), get_args(annotation)
        if origin is Literal:
            return cls(frozenset(), parts, False)
        if origin not in (Annotated, list, Union, UnionType):
            return cls(frozenset([origin or annotation]) - {NoneType}, (), False)
        inner = [cls.of(part) for part in (parts[:1] if origin is Annotated else parts)]
        return cls(
            frozenset[Any]().union(*(form.kinds for form in inner)),
            tuple(choice for form in inner for choice in form.choices),
            origin is list or any(form.takes_list for form in inner),
        )

    @property
    def is_text(self) -> bool:
        return self.kinds <= {str}

    @property
    def number(self) -> type | None:
        """`int` or `float`, if it takes nothing else."""
        return next((kind for kind in (int, float) if self.kinds == {kind}), None)

    def described(self, description: str | None) -> str:
        choices = f" One of: {', '.join(self.choices)}." if self.choices and self.is_text else ""
        return f"{description}{choices}"
