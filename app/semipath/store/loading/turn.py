"""One load at a time: two at once would each create what the other is about to."""

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import uuid4

import neo4j
from neo4j.exceptions import DriverError, Neo4jError

from semipath.control import Control
from semipath.store.cypher import versioned
from semipath.store.database import Database, begin

_RIVALS = """
SHOW TRANSACTIONS YIELD database, metaData, status
WHERE metaData.semipath_load IS NOT NULL AND NOT status STARTS WITH 'Terminated'
RETURN database, metaData.semipath_load AS ticket
"""


@contextmanager
def taking_turns(database: Database, control: Control) -> Iterator[None]:
    """An idle transaction is the sign that a load is running. It goes when its process does."""
    ticket = uuid4().hex
    with database.explaining(), database.session() as session:
        while True:
            sign = begin(session, 0, semipath_load=ticket)
            sign.run(versioned("RETURN 1")).consume()
            if _is_alone(database, ticket):
                break
            sign.close()
            control.progress("Waiting for another load to end", 0, None)
            time.sleep(random.uniform(0.1, 0.5))
            control.check()
        try:
            yield
        finally:
            _take_down(sign)


def _is_alone(database: Database, ticket: str) -> bool:
    with database.session() as session:
        places = {row["ticket"]: row["database"] for row in session.run(versioned(_RIVALS))}
    here = places.pop(ticket, None)
    return here not in places.values()


def _take_down(sign: neo4j.Transaction) -> None:
    with suppress(Neo4jError, DriverError):
        sign.close()
