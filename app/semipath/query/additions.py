"""`what_if.add`: relationships that exist for one request, on a passing branch of the snapshot."""

from collections.abc import Sequence
from typing import Any
from unicodedata import normalize

from semipath.control import Control, paced
from semipath.errors import InvalidRequest
from semipath.graph.evaluator.live_kinds import live_kinds
from semipath.graph.names import spelled_as_stored
from semipath.graph.overlay import with_relationships
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions import kinds
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.syntax import Expression, Property, Reads, reads
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import Node, value_of
from semipath.language.fields import NewRelationship, Selector
from semipath.query.selectors import select

_TEMPORAL_KINDS = (
    kinds.DATE,
    kinds.DATETIME,
    kinds.LOCAL_DATETIME,
    kinds.TIME,
    kinds.LOCAL_TIME,
    kinds.DURATION,
)


def added_ends(added: Sequence[NewRelationship]) -> list[Selector]:
    return [end for entry in added for end in (entry.source, entry.target)]


def added_properties(added: Sequence[NewRelationship]) -> Reads:
    """They are pulled too, or a column would hold the new values alone."""
    return reads(*(Expression(Property(name)) for entry in added for name in entry.properties))


def with_added(snapshot: Snapshot, added: Sequence[NewRelationship], control: Control) -> Snapshot:
    """They take the last rows, in order."""
    tails, heads, types, properties = [], [], [], []
    for entry in paced(added):
        tails.append(_one_node(snapshot, entry.source, "source", control))
        heads.append(_one_node(snapshot, entry.target, "target", control))
        types.append(spelled_as_stored(entry.type, snapshot))
        given = {spelled_as_stored(name, snapshot): raw for name, raw in entry.properties.items()}
        properties.append({name: _stored(snapshot, name, raw) for name, raw in given.items()})
    return with_relationships(snapshot, tails, heads, types, properties)


def _one_node(snapshot: Snapshot, selector: Selector, end: str, control: Control) -> int:
    nodes = select(snapshot, selector, control)
    if len(nodes) > 1:
        raise InvalidRequest(
            f"what_if.add: a `{end}` selects {len(nodes):,} nodes, such as {snapshot.node_name(nodes[0])} and "
            f"{snapshot.node_name(nodes[1])}. Select one, and write an entry for each relationship."
        )
    return int(nodes[0])


def _stored(snapshot: Snapshot, name: str, raw: Any) -> Any:
    """JSON has no dates, so ISO text becomes one where the other relationships hold such."""
    try:
        value = value_of(raw)
        if isinstance(value, dict | Node):
            raise Failure("no property holds a map or a node. Give a number, text, true, false or a list")
    except Failure as failure:
        raise InvalidRequest(f"what_if.add: the property {name!r:.100} is not valid: {failure}.") from None
    if not isinstance(value, str):
        return value
    held = live_kinds(snapshot.edge_column(name), snapshot.topology.deleted_edges)
    readings = (temporal_or_none(kind, value) for kind in _TEMPORAL_KINDS if held >> kind & 1)
    text = normalize("NFC", value) if snapshot.composed else value
    return next((reading for reading in readings if reading is not None), text)
