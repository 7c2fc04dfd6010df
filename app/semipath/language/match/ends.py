"""What a match asks of its first or last node, taken apart so that an index can find the candidates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from semipath.language.expressions.syntax import (
    Expression,
    HasLabel,
    ListOf,
    NodeAt,
    Operation,
    Property,
    Term,
    all_of,
    reads,
)


@dataclass(frozen=True)
class End:
    """`condition` is all of it, and calls the node `to`; None takes every node. The other fields say the same in parts.

    The node has all the `labels`, each property in `equal` equals its value, each in `among` is in its list, the node
    itself is in each list of `nodes`, and `rest` holds. Those values and lists read parameters, but not the graph.
    """

    condition: Expression | None
    labels: frozenset[str]
    equal: tuple[tuple[str, Expression], ...]
    among: tuple[tuple[str, Expression], ...]
    nodes: tuple[Expression, ...]
    rest: Expression | None

    @cached_property
    def lists(self) -> tuple[tuple[str | None, Expression, bool], ...]:
        """All three alike: a property, or None for the node itself; a value; and whether that lists several."""
        return (
            *((None, nodes, True) for nodes in self.nodes),
            *((name, value, False) for name, value in self.equal),
            *((name, values, True) for name, values in self.among),
        )


def end_of(tests: Sequence[Expression]) -> End:
    labels, equal, among, nodes, rest = [], [], [], [], []
    for test in dict.fromkeys(tests):
        match _with_value_last(test.root):
            case HasLabel(_, label):
                labels.append(label)
            case Operation("=", (Property(name), value)) if _is_fixed(value):
                equal.append((name, Expression(value, test.text)))
            case Operation("IN", (Property(name), values)) if _is_fixed(values):
                among.append((name, Expression(values, test.text)))
            case Operation("=", (NodeAt(), value)) if _is_fixed(value):
                nodes.append(Expression(ListOf((value,)), test.text))
            case Operation("IN", (NodeAt(), values)) if _is_fixed(values):
                nodes.append(Expression(values, test.text))
            case _:
                rest.append(test)
    return End(all_of(tests), frozenset(labels), tuple(equal), tuple(among), tuple(nodes), all_of(rest))


def _with_value_last(term: Term) -> Term:
    if isinstance(term, Operation) and term.operator == "=" and _is_fixed(term.operands[0]):
        return Operation("=", term.operands[::-1])
    return term


def _is_fixed(term: Term) -> bool:
    return not reads(Expression(term)).uses_ends
