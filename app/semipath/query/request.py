"""The requests: each field's type, its default and its meaning, stated once.

The OpenAPI document, the parameters of a URL and the command line's flags all follow from these models. Importing
them loads neither NumPy nor the compiler.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictInt,
    field_validator,
    model_validator,
)

from semipath.language.fields import (
    MOST_VIA,
    STALENESS_HELP,
    ByType,
    CutOptions,
    Model,
    PerVariable,
    Raw,
    Selector,
    Staleness,
    Timeout,
    Weight,
    WhatIf,
    Write,
    writable,
)


def algorithm_names() -> list[str]:
    # Here, so that reading a request's fields does not load the compiler.
    from semipath.query.plan import ALGORITHMS

    return ["auto", *[algorithm.name for algorithm in ALGORITHMS]]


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

    source: Selector | list[Selector] | None = Field(
        None, description="Where paths start; by default anywhere."
    )
    target: Selector | list[Selector] | None = Field(
        None, description="Where paths end; by default anywhere."
    )
    pattern: str = Field(".*", description="The relationships that a path may take, such as `WALK? METRO+`.")
    undirected: bool = Field(False, description="Also follow relationships against their direction.")
    match: str | None = Field(
        None, description="A path pattern of Cypher, instead of source, target, pattern and undirected."
    )
    parameters: dict[str, Raw] = Field(default_factory=dict, description="The value of each `$name`.")
    via: list[Selector | list[Selector]] = Field(
        default_factory=list, max_length=MOST_VIA, description="A path visits a node of each, in any order."
    )
    what_if: WhatIf | None = Field(
        None, description="Relationships to `remove`, `set` or `add`, for this request alone."
    )
    properties: list[str] | None = Field(
        None, max_length=1000, description="Node properties to return. Each node then has its labels too."
    )
    strict: bool = Field(False, description="A warning becomes an error.")
    max_staleness: Staleness | None = Field(None, description=STALENESS_HELP)
    timeout: Timeout | None = Field(
        None, description="Give up after so many seconds; over HTTP, by default 30."
    )

    _can_be_written = field_validator("source", "target", "pairs", "via", "limit", check_fields=False)(
        writable
    )

    @field_validator("what_if", mode="before")
    @classmethod
    def _changes_can_be_written(cls, given: Any) -> Any:
        """As they were given, since Pydantic takes far longer to write out its models."""
        return writable(given)

    @model_validator(mode="after")
    def _match_stands_alone(self) -> Self:
        if self.match is not None:
            beside = {
                "source": self.source is not None, "target": self.target is not None,
                "pairs": getattr(self, "pairs", None) is not None, "pattern": self.pattern != ".*",
                "undirected": self.undirected,
            }  # fmt: skip
            for name in filter(beside.get, beside):
                raise ValueError(f"`match` stands in for `{name}`: say it in the match, or leave `match` out")
        return self


class ProvenanceRequest(PathRequest):
    """The ⊕, over every matching walk from a source to a target, of the ⊗ of its edge values."""

    pairs: list[tuple[Selector, Selector]] | None = Field(
        None, description="Instead of source and target, a list of [source, target]: answered in order."
    )
    semiring: str | dict[str, Raw] = Field(
        "tropical", description='What to compute: a name, or {"name": ..., parameters}.'
    )
    weight: Weight | list[Weight] | None = Field(
        None,
        description="A relationship's value: a property, an expression, one for each type, or a list of these.",
    )
    default_weight: Raw = Field(None, description="The value where `weight` gives none.")
    algorithm: Algorithm = Field("auto", description="The algorithm, if you want to choose it.")
    mode: Literal["walk", "trail", "acyclic", "simple"] | None = Field(
        None, description="What a path may repeat. By default `walk` (anything), and with `match`, `trail`."
    )
    per: Literal["pair", "source", "target", "node", "relationship"] | PerVariable = Field(
        "pair",
        description='What a row stands for: a pair, a source, a target, a node, a relationship, or {"variable": NAME} '
        "of `match`.",
    )
    measure: Literal["value", "sources", "targets", "cut_off"] = Field(
        "value",
        description="With `per`: a row's value, how many ends its paths have, or how many sources need it.",
    )
    paths: bool | Literal["all"] = Field(
        False, description="Also return the paths behind each value; with `all`, every one that ties."
    )
    path_limit: Annotated[StrictInt, Field(ge=1)] = Field(
        100, description="With all paths, the most for one row; by default 100."
    )
    critical: bool = Field(False, description="For one pair: the relationships that the value depends on.")
    cut: StrictBool | CutOptions = Field(
        False, description="The fewest relationships or nodes without which no path matches."
    )
    why_not: bool = Field(False, description="If there are no rows, also say why.")
    within: Raw = Field(None, description="Keep only results at least this good.")
    having: str | None = Field(None, description="Keep only rows that pass a test, such as `value >= 0.25`.")
    order: Literal["ascending", "descending"] | None = Field(
        None, description="Sort the rows by value, before `limit`. By default, by their nodes."
    )
    write: Write | None = Field(
        None, description="With `per`: set this property of each row's node or relationship to its value."
    )
    memoize: bool | None = Field(None, description="Write the result to Neo4j; by default, for one pair.")
    limit: Annotated[StrictInt, Field(ge=0)] | None = Field(
        None, description="The most rows; over HTTP and on the command line, by default 10000."
    )
    explain: bool = Field(False, description="Return the plan, and compute nothing.")

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.what_if and any(entry.node is not None for entry in self.what_if.set):
            raise ValueError(
                "`what_if.set` takes a `node` only in a probability; name relationships by a `step`"
            )
        if self.pairs is not None and (self.source is not None or self.target is not None):
            raise ValueError("give `pairs`, or `source` and `target`, but not both")
        if self.pairs is not None and self.why_not:
            raise ValueError(
                "`why_not` explains an answer with no rows, and each of `pairs` has one. Give `source` and `target`"
            )
        if self.path_limit != 100 and self.paths != "all":
            raise ValueError('`path_limit` is for `paths: "all"`. Ask for that, or leave it out')
        if self.per != "pair" or self.measure != "value":
            self._check_per()
        return self

    def _check_per(self) -> None:
        if self.per == "pair":
            raise ValueError("`measure` counts for each node or relationship. Give a `per` too, such as node")
        if isinstance(self.per, PerVariable) and self.match is None:
            raise ValueError(
                "`per` names a variable, and only a `match` has those. Give one, or another `per`"
            )
        if self.memoize:
            raise ValueError("a memo holds a pair, so `per` writes none. Leave `memoize` out")
        beside = {
            "semiring": self.semiring != "tropical", "weight": self.weight is not None,
            "default_weight": self.default_weight is not None, "algorithm": self.algorithm != "auto",
            "critical": self.critical, "what_if.set": self.what_if and self.what_if.set,
            "within": self.within is not None,
        }  # fmt: skip
        for name in filter(beside.get, beside if self.measure != "value" else ()):
            way_out = "Test the count with `having`" if name == "within" else "Leave one of them out"
            raise ValueError(f"`measure` {self.measure} counts nodes, so it takes no `{name}`. {way_out}")


_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class UncertainWeight(Model):
    """What describes a travel time. Each relationship uses `values` if it has it, else `mean`."""

    values: Weight | None = Field(None, description="A list of the times that it may take.")
    probabilities: Weight | None = Field(None, description="A list of their chances, which add up to 1.")
    mean: Weight | None = Field(None, description="The mean of a log-normal time.")
    deviation: Weight | None = Field(
        None, description="Its standard deviation; where missing, the time is fixed."
    )

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        if (self.values is None) != (self.probabilities is None):
            raise ValueError("give `values` and `probabilities` together")
        if self.mean is None and (self.values is None or self.deviation is not None):
            raise ValueError("give `mean` and `deviation`, or `values` and `probabilities`")
        return self


def _is_by_type(given: Any) -> bool:
    return isinstance(given, ByType) or (isinstance(given, dict) and "by_type" in given)


class ProbabilityRequest(PathRequest):
    """The chance that some matching walk leads from any source to any target, by the deadline if there is one."""

    source: Selector | list[Selector] | None = Field(
        None, description="An end of the paths, needed unless there is a `match`."
    )
    target: Selector | list[Selector] | None = Field(
        None, description="An end of the paths, needed unless there is a `match`."
    )
    probability: Weight | _Number | None = Field(
        None,
        description="The chance that a relationship is open: a property, an expression or a number. "
        "By default the property `probability`; with `weight`, 1.",
    )
    node_probability: str | _Number | None = Field(
        None,
        description="The chance that a node works, an end too: a property, or one number for all. By default 1.",
    )
    method: Literal["auto", "exact", "sample"] = Field(
        "auto", description="`auto` samples where an exact answer would take too long."
    )
    epsilon: Annotated[_Number, Field(gt=0, lt=1)] = Field(
        0.005, description="How far the 95% interval may reach from a sampled answer."
    )
    seed: Annotated[StrictInt, Field(ge=-(2**63), lt=2**64)] = Field(
        0, description="The same seed gives the same samples."
    )
    importance: bool = Field(
        False, description="Also rank relationships, and nodes that may fail, by how much each matters."
    )
    weight: UncertainWeight | Weight | None = Field(
        None, description="The travel time's property, expression or distribution."
    )
    deadline: Annotated[_Number, Field(ge=0)] | None = Field(
        None, description="Count only paths that arrive within this time."
    )
    quantiles: list[Annotated[_Number, Field(gt=0, lt=1)]] = Field(
        [0.05, 0.25, 0.5, 0.75, 0.9, 0.95],
        max_length=1000,
        description="With `weight`: the quantiles of the best travel time to return.",
    )
    routes: Annotated[StrictInt, Field(ge=0, le=20)] = Field(
        3, description="With `weight`: how many fixed routes to rank."
    )
    limit: Annotated[StrictInt, Field(ge=0)] = Field(100, description="Most rows of `importance`.")

    @model_validator(mode="before")
    @classmethod
    def _has_no_plan(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and "explain" in fields:
            raise ValueError(
                "a probability has no plan for `explain` to give, since its method is chosen by trying. "
                "Leave it out, and read the answer's `reason`"
            )
        return fields

    @field_validator("probability", "node_probability", mode="before")
    @classmethod
    def _name_or_chance(cls, given: Any) -> Any:
        is_number = isinstance(given, int | float) and not isinstance(given, bool)
        if not (
            given is None or isinstance(given, str) or _is_by_type(given) or (is_number and 0 <= given <= 1)
        ):
            raise ValueError(
                f"it is {given!r:.100}, but must be a property's name, an expression or a number from 0 to 1"
            )
        return given

    @field_validator("weight", mode="before")
    @classmethod
    def _name_or_names(cls, given: Any) -> Any:
        names = given.values() if isinstance(given, dict) and not _is_by_type(given) else [given]
        if not all(isinstance(name, str | UncertainWeight | None) or _is_by_type(name) for name in names):
            raise ValueError(
                'it must name properties: "time", {"mean": "time", "deviation": "spread"} '
                'or {"values": "times", "probabilities": "chances"}'
            )
        return given

    @model_validator(mode="after")
    def _has_ends(self) -> Self:
        for name in ("source", "target") if self.match is None else ():
            if getattr(self, name) is None:
                raise ValueError(f"it has no `{name}`; give `source` and `target`, or `match`")
        return self

    @model_validator(mode="after")
    def _deadline_has_times(self) -> Self:
        if self.deadline is not None and self.weight is None:
            raise ValueError("a `deadline` needs a `weight`: name the property that holds travel times")
        return self

    @property
    def time_parts(self) -> dict[str, Weight]:
        """The property for each field of `UncertainWeight` that is in use. A fixed time is a mean alone."""
        if isinstance(self.weight, str | ByType):
            return {"mean": self.weight}
        return {name: given for name, given in self.weight or () if given is not None}
