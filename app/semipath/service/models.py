"""The shapes of answers, for the OpenAPI document. Answers are written without them, for speed."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

_Time = float | Literal["Infinity"]
_VALUE = 'A value of the semiring. Infinities, and integers beyond 2^53, are text: "Infinity".'


class ProblemSchema(BaseModel):
    """An error, as RFC 9457 has it."""

    type: str
    title: str
    status: int
    code: str = Field(description="Stable: the thing for a program to test.")
    detail: str = Field(description="The cause, and the way out.")
    request_id: str | None = Field(None, description="As in the header X-Request-ID and in the log.")
    line: int | None = Field(None, description="In a Datalog program, from 1.")
    column: int | None = Field(None, description="In a pattern or a program, from 1.")


class NodeSchema(BaseModel):
    id: Any = Field(description="The key property, else the key of one of its labels, or null.")
    element_id: str
    labels: list[str] | None = Field(None, description="With `properties`.")
    properties: dict[str, Any] | None = Field(None, description="Those asked for; null where one is missing.")


class RelationshipSchema(BaseModel):
    element_id: str
    type: str
    added: bool | None = Field(None, description="True for one of `what_if.add`, which the graph lacks.")


class StepSchema(RelationshipSchema):
    reversed: bool = Field(description="Whether the walk goes against the relationship's direction.")
    value: Any = Field(None, description=_VALUE)
    running: Any = Field(None, description="The walk's value after this step.")


class WalkSchema(BaseModel):
    value: Any = Field(description=_VALUE)
    nodes: list[NodeSchema]
    relationships: list[StepSchema]
    dimension: int | None = Field(None, description="In `features`, the one that this walk is best in.")


class RowRelationshipSchema(RelationshipSchema):
    source: NodeSchema
    target: NodeSchema
    properties: dict[str, Any] | None = Field(None, description="Those asked for; null where one is missing.")


class ResultSchema(BaseModel):
    source: NodeSchema | None = Field(None, description="Where a row is a pair.")
    target: NodeSchema | None = Field(None, description="Where a row is a pair.")
    node: NodeSchema | None = Field(
        None, description="With `per` source, target or node, or a node's variable."
    )
    relationship: RowRelationshipSchema | None = Field(
        None, description="With `per` relationship, or its variable."
    )
    value: Any = Field(description=_VALUE)
    paths: list[WalkSchema] | None = Field(None, description="With `paths`.")
    paths_truncated: bool | None = Field(None, description="With `all`: whether there are more than these.")


class PlanSchema(BaseModel):
    algorithm: str
    reason: str
    automaton_states: int
    program: str | None = Field(None, description="With the algorithm `datalog`, the pattern's translation.")


class TimingsSchema(BaseModel):
    pull: float = Field(description="Checking for changes, and reading the graph.")
    compute: float


class ReadSchema(BaseModel):
    relationships: int = Field(description="How many this request fetched from Neo4j.")


_AsOf = Annotated[
    str | None, Field(description="From Neo4j: the answer reflects every commit before this time.")
]


class CutSchema(BaseModel):
    relationships: list[dict[str, Any]] | None = Field(None, description="The relationships to remove.")
    nodes: list[dict[str, Any]] | None = Field(None, description="With `of`, the nodes to remove instead.")
    cost: float | str = Field(description="How many they are, or what they cost together.")
    lower_bound: float | str | None = Field(
        None, description="Without `budget`: no cut costs less. Where it equals `cost`, this is a least one."
    )
    cut_off: int | None = Field(None, description="With `budget`: how many sources lose every path.")
    upper_bound: int | None = Field(None, description="With `budget`: no choice cuts off more sources.")


class FailingStepSchema(RelationshipSchema):
    reversed: bool
    fails: str | None = Field(None, description="The text of the condition that this step fails.")


class NearMissSchema(BaseModel):
    nodes: list[NodeSchema]
    relationships: list[FailingStepSchema]


class WhyNotSchema(BaseModel):
    cause: Literal["no_end", "dropped", "mode", "what_if", "condition", "unconnected"]
    detail: str
    path: NearMissSchema | None = Field(description="A path that shows the cause.")


class ProvenanceAnswerSchema(BaseModel):
    value: Any = Field(
        None, description="The ⊕ of all results, with `match` or `per`, or with both `source` and `target`."
    )
    results: list[ResultSchema] = Field(
        description="A row for each pair, or as `per` says, whose value is not zero."
    )
    critical: list[dict[str, Any]] | None = Field(None, description="With `critical`.")
    cut: CutSchema | None = Field(None, description="With `cut`.")
    why_not: WhyNotSchema | None = Field(None, description="With `why_not`, if there are no rows.")
    written: dict[str, int] | None = Field(None, description="With `write`: how many it `set` and `removed`.")
    truncated: bool = Field(description="Whether there were more rows than `limit`.")
    plan: PlanSchema
    memo: Literal["hit", "queued", "off"]
    warnings: list[str]
    timings_ms: TimingsSchema
    as_of: _AsOf = None
    read: ReadSchema | None = None


class QuantileSchema(BaseModel):
    quantile: float
    time: _Time
    interval: tuple[_Time, _Time]


class RouteSchema(BaseModel):
    probability: float
    method: Literal["exact", "sample"]
    interval: tuple[float, float]
    mean_time: _Time
    nodes: list[NodeSchema]
    relationships: list[StepSchema]


class _Figures(BaseModel):
    probability: float
    importance: float = Field(description="The answer if it is present, less the answer if it is absent.")
    interval: tuple[float, float]
    if_present: float
    if_absent: float


class ImportanceSchema(_Figures, RelationshipSchema):
    source: NodeSchema
    target: NodeSchema


class NodeImportanceSchema(_Figures):
    node: NodeSchema


class ProbabilityAnswerSchema(BaseModel):
    probability: float
    method: Literal["exact", "sample"]
    interval: tuple[float, float] = Field(description="At 95%; for an exact answer, that answer twice.")
    samples: int
    reason: str
    quantiles: list[QuantileSchema] | None = Field(None, description="With `weight`: of the best time.")
    routes: list[RouteSchema] | None = Field(None, description="With `weight`: the best fixed routes.")
    importance: list[ImportanceSchema | NodeImportanceSchema] | None = Field(
        None, description="With `importance`."
    )
    truncated: bool | None = None
    warnings: list[str]
    timings_ms: TimingsSchema
    as_of: _AsOf = None
    read: ReadSchema | None = None


class FactSchema(BaseModel):
    tuple: list[Any]
    value: Any = Field(description=_VALUE)


class DatalogAnswerSchema(BaseModel):
    relations: dict[str, list[FactSchema]]
    columns: dict[str, list[str]]
    sizes: dict[str, int] = Field(description="All tuples, whatever the `limit`.")
    truncated: bool
    derivations: list[dict[str, Any] | None] | None = Field(None, description="With `explain`.")
    plan: dict[str, Any]
    warnings: list[str]
    timings_ms: TimingsSchema
    as_of: _AsOf = None
    read: ReadSchema | None = None


class ProgressSchema(BaseModel):
    done: int
    total: int | None = Field(description="Sources, targets or pairs; null until the job has started.")


class JobSchema(BaseModel):
    id: str
    state: Literal["queued", "running", "done", "failed"]
    created_at: str
    progress: ProgressSchema
    rows: int | None = Field(None, description="Once done.")
    bytes: int | None = Field(None, description="Once done.")
    resumed: int | None = Field(None, description="Once done: how much an earlier run had finished.")
    result: str | None = Field(None, description="Once done: the path of the Parquet file.")
    warnings: list[str]
    error: ProblemSchema | None = Field(None, description="Why it failed, or why it waits.")


class JobsSchema(BaseModel):
    jobs: list[JobSchema]


class SemiringSchema(BaseModel):
    name: str
    summary: str
    laws: dict[str, bool | int | None]
    parameters: dict[str, str]
    example: dict[str, Any]
    zero: Any
    needs_weight: bool
    several_weights: bool


class SemiringsSchema(BaseModel):
    semirings: list[SemiringSchema]


class GraphDescriptionSchema(BaseModel):
    nodes: int
    relationships: int = Field(description="Memos aside.")
    types: dict[str, int]
    labels: dict[str, int]
    node_properties: list[str]
    relationship_properties: list[str]
    key: str = Field(description="The node property that a key looks up.")


class RemovedMemosSchema(BaseModel):
    removed: int


class StatusSchema(BaseModel):
    status: Literal["ok", "ready"]
