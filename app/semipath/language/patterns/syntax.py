"""A parsed pattern. Inversion is already pushed down to the steps."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from semipath.control import checkpoint
from semipath.language.expressions.syntax import Expression, reads


@dataclass(frozen=True, slots=True)
class Step:
    """One relationship of the `types`, or with `negated` of any other."""

    types: frozenset[str]
    negated: bool = False
    condition: Expression | None = None
    backwards: bool = False
    text: str = field(default="", compare=False)

    def allows(self, type_name: str) -> bool:
        return (type_name in self.types) != self.negated


@dataclass(frozen=True, slots=True)
class Chain:
    parts: tuple["Part", ...]


@dataclass(frozen=True, slots=True)
class Choice:
    parts: tuple["Part", ...]


@dataclass(frozen=True, slots=True)
class Repeat:
    part: "Part"
    least: int
    most: int | None


Part = Step | Chain | Choice | Repeat


@dataclass(frozen=True, eq=False, slots=True)
class Pattern:
    """A regular expression over steps, with what it asks of a graph.

    `longest` is None where walks have no bound. `shape` is the pattern with each condition replaced by its place in
    `conditions`: patterns of one shape number their `steps` alike, and share an automaton.
    """

    text: str
    expression: Part
    steps: tuple[Step, ...]
    conditions: tuple[Expression, ...]
    shape: Hashable
    longest: int | None
    named_types: frozenset[str]
    edge_properties: frozenset[str]
    node_properties: frozenset[str]
    labels: frozenset[str]
    parameters: frozenset[str]
    uses_prev: bool
    warnings: tuple[str, ...]
    is_ambiguous_only: bool = False
    """Whether it stands for just those walks that the expression matches in two ways or more."""

    @property
    def types(self) -> frozenset[str] | None:
        """The types that it can walk; None if it can walk types that it does not name."""
        return None if any(step.negated for step in self.steps) else self.named_types


def summarise(text: str, expression: Part, warnings: tuple[str, ...] = ()) -> Pattern:
    steps: dict[str, Step] = {}
    conditions: dict[Expression, int] = {}
    shape = _shape(expression, steps, conditions)
    read = reads(*conditions)
    return Pattern(
        text,
        expression,
        tuple(steps.values()),
        tuple(conditions),
        shape,
        longest(expression),
        frozenset().union(*[step.types for step in steps.values()]),
        read.edge_properties,
        read.node_properties,
        read.labels,
        read.parameters,
        read.uses_prev,
        warnings,
    )


@lru_cache(maxsize=64)
def ambiguous_walks(pattern: Pattern) -> Pattern:
    """The walks that it matches in two ways or more."""
    return replace(pattern, shape=("ambiguous", pattern.shape), is_ambiguous_only=True)


def matches_empty_walk(part: Part) -> bool:
    if isinstance(part, Step):
        return False
    if isinstance(part, Repeat):
        return part.least == 0 or matches_empty_walk(part.part)
    return (all if isinstance(part, Chain) else any)(map(matches_empty_walk, part.parts))


def inner_parts(part: Part) -> tuple[Part, ...]:
    return () if isinstance(part, Step) else (part.part,) if isinstance(part, Repeat) else part.parts


def with_steps(part: Part, replacement: Callable[[Step], Step]) -> Part:
    """The same tree, with each step replaced."""
    if isinstance(part, Step):
        return replacement(part)
    if isinstance(part, Repeat):
        return replace(part, part=with_steps(part.part, replacement))
    return type(part)(tuple([with_steps(each, replacement) for each in part.parts]))


def height(part: Part) -> int:
    level, levels = [part], 0
    while level := [inner for outer in level for inner in inner_parts(outer)]:
        levels += 1
    return levels


def _shape(part: Part, steps: dict[str, Step], conditions: dict[Expression, int]) -> str:
    """Also collects the distinct steps and conditions."""
    if isinstance(part, Step):
        checkpoint()
        place = "" if part.condition is None else conditions.setdefault(part.condition, len(conditions))
        shape = f"{'^' * part.backwards}{'!' * part.negated}{sorted(part.types)}{place}"
        steps.setdefault(shape, part)
        return shape
    if isinstance(part, Repeat):
        return f"{_shape(part.part, steps, conditions)}{{{part.least},{part.most}}}"
    shapes = [_shape(each, steps, conditions) for each in part.parts]
    return f"({(' ' if isinstance(part, Chain) else '|').join(shapes)})"


def longest(part: Part) -> int | None:
    if isinstance(part, Step):
        return 1
    if isinstance(part, Repeat):
        once = longest(part.part)
        return None if once is None or part.most is None else once * part.most
    lengths = [length for each in part.parts if (length := longest(each)) is not None]
    if len(lengths) < len(part.parts):
        return None
    return sum(lengths) if isinstance(part, Chain) else max(lengths)
