"""The requests that every front end builds."""

from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictInt,
    field_validator,
    model_validator,
)

from semipath.language.expressions.parameters import settled
from semipath.language.fields import (
    MOST_VIA,
    CheapestCut,
    Model,
    Raw,
    Selector,
    Timeout,
    Weight,
    WhatIf,
    writable,
)

CHANGES_NO_VALUE = frozenset(
    {
        "algorithm",
        "paths",
        "path_limit",
        "critical",
        "order",
        "properties",
        "cut",
        "memoize",
        "limit",
        "timeout",
        "explain",
        "strict",
    }
)
"""Every other field, one that is added too, is a part of the key of a memo."""

APPLIED_AFTERWARDS = frozenset(
    {"source", "target", "pairs", "via", "within", "having", "mode", "what_if", "parameters", "match"}
)
"""These act on a product or on its weights once those are at hand, and are no part of their keys."""

RequestKey = tuple[tuple[str, Any], ...]


def algorithm_names() -> list[str]:
    # Here, so that reading a request's fields does not load the compiler.
    from semipath.query.plan import ALGORITHMS

    return ["auto", *(algorithm.name for algorithm in ALGORITHMS)]


def _known_algorithm(name: str) -> str:
    if name not in (names := algorithm_names()):
        raise ValueError(f"it must be one of {', '.join(map(repr, names))}")
    return name


Algorithm = Annotated[
    str,
    AfterValidator(_known_algorithm),
    Field(json_schema_extra=lambda schema: schema.update(enum=list(algorithm_names()))),
]


class PathRequest(Model):
    """What every request about the walks that match a pattern has."""

    source: Selector | list[Selector] | None = Field(None, description="Every node, if left out.")
    target: Selector | list[Selector] | None = Field(None, description="Every node, if left out.")
    pattern: str = ".*"
    undirected: bool = False
    match: str | None = Field(
        None, description="A path pattern of Cypher, instead of source, target, pattern and undirected."
    )
    parameters: dict[str, Annotated[Raw, AfterValidator(settled)]] = Field(
        default_factory=dict, description="The value of each `$name`."
    )
    via: list[Selector | list[Selector]] = Field(
        default_factory=list, max_length=MOST_VIA, description="A walk visits a node of each, in any order."
    )
    what_if: WhatIf | None = None
    properties: list[str] | None = Field(
        None, max_length=1000, description="Node properties to return. Each node then has its labels too."
    )
    strict: bool = Field(False, description="A warning becomes an error.")
    timeout: Timeout | None = Field(None, description="Seconds; over HTTP, 30.")

    @field_validator("source", "target", "pairs", "via", "limit", check_fields=False)
    @classmethod
    def _can_be_written(cls, given: Any) -> Any:
        return writable(given)

    @field_validator("what_if", mode="before")
    @classmethod
    def _changes_can_be_written(cls, given: Any) -> Any:
        """As they were given, since Pydantic takes far longer to write out its models."""
        return writable(given)

    @property
    def paired_ends(self) -> list[tuple[Selector, Selector]] | None:
        return None

    @model_validator(mode="after")
    def _match_stands_alone(self) -> Self:
        if self.match is not None:
            beside = {
                "source": self.source is not None, "target": self.target is not None,
                "pairs": self.paired_ends is not None, "pattern": self.pattern != ".*", "undirected": self.undirected,
            }  # fmt: skip
            for name in filter(beside.get, beside):
                raise ValueError(f"`match` stands in for `{name}`: say it in the match, or leave `match` out")
        return self

    def key(self, without: frozenset[str]) -> RequestKey:
        """The whole request, less these fields and those at their default."""
        values = vars(self)
        return tuple(
            (name, value if type(value) is str else repr(value))
            for name, default in _defaults(type(self), without)
            if (value := values[name]) is not default and value != default
        )

    def product_key(self, parameters: frozenset[str]) -> RequestKey:
        """With those of its `parameters` that the pattern reads."""
        key = self.key(_beside_the_product(type(self)))
        return (
            key + tuple((name, repr(self.parameters.get(name))) for name in sorted(parameters))
            if parameters
            else key
        )


@cache
def _defaults(model: type[PathRequest], without: frozenset[str]) -> list[tuple[str, Any]]:
    fields = sorted(model.model_fields.items())
    return [
        (name, field.get_default(call_default_factory=True)) for name, field in fields if name not in without
    ]


@cache
def _beside_the_product(model: type[PathRequest]) -> frozenset[str]:
    """A product is bound from the fields that all requests about a pattern have, and from no other."""
    return _NOT_WEIGHED.union(model.model_fields.keys() - PathRequest.model_fields.keys())


_NOT_WEIGHED = CHANGES_NO_VALUE | APPLIED_AFTERWARDS


class ProvenanceRequest(PathRequest):
    """The ⊕, over every matching walk from a source to a target, of the ⊗ of its edge values."""

    pairs: list[tuple[Selector, Selector]] | None = Field(
        None, description="Instead of source and target: answered in order, zeros included."
    )
    semiring: str | dict[str, Raw] = Field("tropical", description='A name, or {"name": ..., parameters}.')
    weight: Weight | list[Weight] | None = Field(
        None, description="Edge values: a property, an expression, one for each type, or a list of these."
    )
    default_weight: Raw = Field(None, description="The value where `weight` gives none.")
    algorithm: Algorithm = "auto"
    mode: Literal["walk", "trail", "acyclic", "simple"] | None = Field(
        None, description="Which walks count. By default `walk`, and with `match`, `trail`."
    )
    paths: bool | Literal["all"] = Field(
        False, description="Also return the walks behind each value; with `all`, every one that ties."
    )
    path_limit: Annotated[StrictInt, Field(ge=1)] = Field(
        100, description="With `all`, the most for one row."
    )
    critical: bool = Field(False, description="For one pair: the relationships that the value hangs on.")
    cut: StrictBool | CheapestCut = Field(
        False, description="The fewest relationships without which no walk matches, or the cheapest."
    )
    within: Raw = Field(None, description="Keep only results at least this good.")
    having: str | None = Field(None, description="Keep only rows that pass a test, such as `value >= 0.25`.")
    order: Literal["ascending", "descending"] | None = Field(
        None, description="Sort the rows by value, before `limit`. By default, by their nodes."
    )
    memoize: bool | None = Field(None, description="By default, true for one source and one target.")
    limit: Annotated[StrictInt, Field(ge=0)] | None = Field(None, description="Most rows; over HTTP, 10000.")
    explain: bool = Field(False, description="Return the plan, and compute nothing.")

    @property
    def paired_ends(self) -> list[tuple[Selector, Selector]] | None:
        return self.pairs

    @property
    def effective_mode(self) -> str:
        return self.mode or ("walk" if self.match is None else "trail")

    def weighing_key(self) -> RequestKey:
        return self.key(_NOT_WEIGHED)

    @model_validator(mode="after")
    def _sets_relationships(self) -> Self:
        if self.what_if and any(entry.node is not None for entry in self.what_if.set):
            raise ValueError(
                "`what_if.set` takes a `node` only in a probability; name relationships by a `step`"
            )
        return self

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if self.pairs is not None and (self.source is not None or self.target is not None):
            raise ValueError("give `pairs`, or `source` and `target`, but not both")
        if self.path_limit != 100 and self.paths != "all":
            raise ValueError('`path_limit` is for `paths: "all"`. Ask for that, or leave it out')
        return self
