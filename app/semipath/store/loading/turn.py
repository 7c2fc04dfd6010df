"""One load at a time: two at once would each create what the other is about to."""

import random
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from uuid import uuid4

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
