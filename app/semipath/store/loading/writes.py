"""The transactions of a load: its batches, and the one that keeps other loads waiting."""

import random
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

from neo4j.exceptions import DriverError, Neo4jError

from semipath.control import Control
from semipath.errors import DatabaseUnavailable
from semipath.store.cypher import is_quotable, quoted, token, versioned
from semipath.store.database import Database, Rows, begin
from semipath.store.failures import Refusal
from semipath.store.loading.rows import for_neo4j

Values = Mapping[str, Sequence[Any]]
"""For each property, its value in each row, or None."""

_EACH_ROW = "UNWIND $rows AS row"
_RIVALS = """
SHOW TRANSACTIONS YIELD database, metaData, status
WHERE metaData.semipath_load IS NOT NULL AND NOT status STARTS WITH 'Terminated'
RETURN database, metaData.semipath_load AS ticket
"""


@dataclass(frozen=True)
class Writes:
    """A row is sent as a plain list, since maps take twice as long to send and to set."""

    database: Database
    control: Control

    def create_nodes(self, labels: Sequence[str], values: Values) -> list[int]:
        """Returns their ids."""
        label_text, label_names = _labels(labels)
        inline, settings, names = _properties("n", values, 0)
        query = f"{_EACH_ROW} CREATE (n{label_text} {inline}) {settings} RETURN collect(id(n))"
        rows = list(zip(*map(for_neo4j, values.values()), strict=True))
        return list(self.commit(query, rows=rows, **label_names, **names)[0][0])

    def complete_nodes(
        self, labels: Sequence[str], properties_by_id: Mapping[int, Mapping[str, Any]]
    ) -> None:
        label_text, names = _labels(labels)
        rows = [
            (number, dict(zip(values, for_neo4j(list(values.values())), strict=True)))
            for number, values in properties_by_id.items()
        ]
        query = f"{_EACH_ROW} MATCH (n) WHERE id(n) = row[0] SET n += row[1]"
        self.commit(f"{query}, n{label_text}" if labels else query, rows=rows, **names)

    def create_edges(
        self, type_name: str, tails: Sequence[int], heads: Sequence[int], values: Values
    ) -> None:
        inline, settings, names = _properties("r", values, 2)
        query = (
            f"{_EACH_ROW} MATCH (a) WHERE id(a) = row[0] MATCH (b) WHERE id(b) = row[1] "
            f"CREATE (a)-[r:{token(type_name, 'type')} {inline}]->(b) {settings} RETURN count(r)"
        )
        rows = list(zip(tails, heads, *map(for_neo4j, values.values()), strict=True))
        if self.commit(query, rows=rows, type=type_name, **names)[0][0] < len(rows):
            raise DatabaseUnavailable("Nodes were deleted while they were being loaded. Load the file again.")

    def commit(self, query: str, /, **parameters: Any) -> Rows:
        """A lost connection is not retried here: the load has then lost its turn too, and must begin again."""
        return self.database.retrying(
            partial(self._commit_once, query, parameters),
            self.control,
            should_retry=lambda failure: isinstance(failure, Refusal) and failure.is_retryable,
        )

    def _commit_once(self, query: str, parameters: dict[str, Any]) -> Rows:
        # An explicit transaction ends with its process. An automatic one could still commit during a second run.
        with self.database.writing(self.control.remaining()) as transaction:
            rows = list(transaction.run(versioned(query), parameters))
            transaction.commit()
            return rows


def _labels(labels: Sequence[str]) -> tuple[str, dict[str, str]]:
    names = {f"label{number}": label for number, label in enumerate(labels)}
    return "".join(f":{token(label, parameter)}" for parameter, label in names.items()), names


def _properties(variable: str, values: Values, first_place: int) -> tuple[str, str, dict[str, str]]:
    """A map for the pattern, SET clauses for the names that cannot be quoted, and the parameters of those."""
    places = dict(enumerate(values, first_place))
    inline = [f"{quoted(name)}: row[{place}]" for place, name in places.items() if is_quotable(name)]
    odd = {place: name for place, name in places.items() if not is_quotable(name)}
    settings = " ".join(f"SET {variable}[$name{place}] = row[{place}]" for place in odd)
    return f"{{{', '.join(inline)}}}", settings, {f"name{place}": name for place, name in odd.items()}


@contextmanager
def taking_turns(database: Database, control: Control) -> Iterator[None]:
    """Runs one load at a time, since two at once would each create what the other is about to.

    An idle transaction is the sign that a load is running. Neo4j ends it if the process dies.
    """
    ticket = uuid4().hex
    while not (sign := database.retrying(partial(_take_turn, database, ticket), control)):
        control.progress("Waiting for another load to end", 0, None)
        time.sleep(random.uniform(0.1, 0.5))
        control.check()
    try:
        yield
    finally:
        with suppress(Neo4jError, DriverError):
            sign.close()


def _take_turn(database: Database, ticket: str) -> ExitStack | None:
    """What must be closed to end the turn; None if another load is running."""
    with ExitStack() as sign:
        transaction = begin(sign.enter_context(database.session()), 0, semipath_load=ticket)
        sign.callback(transaction.close)
        transaction.run(versioned("RETURN 1")).consume()
        return sign.pop_all() if _is_alone(database, ticket) else None


def _is_alone(database: Database, ticket: str) -> bool:
    with database.session() as session:
        places = {row["ticket"]: row["database"] for row in session.run(versioned(_RIVALS))}
    here = places.pop(ticket, None)
    return here not in places.values()
