"""The request for the chance that a route is open, or on time."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, field_validator, model_validator

from semipath.language.fields import ByType, Model, Selector, Weight
from semipath.query.request import PathRequest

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

    source: Selector | list[Selector] | None = Field(None, description="Needed, unless there is a `match`.")
    target: Selector | list[Selector] | None = Field(None, description="Needed, unless there is a `match`.")
    probability: Weight | _Number | None = Field(
        None,
        description="A property, an expression or a number. By default the property `probability`; with `weight`, 1.",
    )
    node_probability: str | _Number | None = Field(
        None,
        description="A node property, or one number for all. A walk needs its nodes, the ends too. By default 1.",
    )
    method: Literal["auto", "exact", "sample"] = "auto"
    epsilon: Annotated[_Number, Field(gt=0, lt=1)] = Field(
        0.005, description="How far the 95% interval may reach from a sampled answer."
    )
    seed: Annotated[StrictInt, Field(ge=-(2**63), lt=2**64)] = 0
    importance: bool = Field(
        False, description="Also rank relationships, and nodes that may fail, by how much each matters."
    )
    weight: UncertainWeight | Weight | None = Field(
        None, description="The travel time's property, expression or distribution."
    )
    deadline: Annotated[_Number, Field(ge=0)] | None = Field(None, description="In the unit of `weight`.")
    quantiles: list[Annotated[_Number, Field(gt=0, lt=1)]] = Field(
        [0.05, 0.25, 0.5, 0.75, 0.9, 0.95],
        max_length=1000,
        description="With `weight`: those of the best time.",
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
    def chance_source(self) -> Weight | float:
        """The property that holds chances, or the one chance of all relationships."""
        if self.probability is None:
            return "probability" if self.weight is None else 1.0
        return self.probability

    @property
    def node_property(self) -> str | None:
        """The one that holds nodes' chances or, if the request says nothing of nodes, looks as if it did."""
        if self.node_probability is not None:
            return self.node_probability if isinstance(self.node_probability, str) else None
        return self.probability if isinstance(self.probability, str) else "probability"

    @property
    def time_properties(self) -> dict[str, Weight]:
        """The property for each field of `UncertainWeight` that is in use. A fixed time is a mean alone."""
        if isinstance(self.weight, str | ByType):
            return {"mean": self.weight}
        return {name: given for name, given in self.weight or () if given is not None}
