"""Keeps our writes out of the way of the user's transactions.

Neo4j ends a deadlock by failing the transaction that holds fewer locks, which is usually the user's, and Cypher cannot
take a lock without waiting for it. Neo4j does let a deadlock stand for 10 ms before it fails anyone. So a write that
takes several locks begins only once others have paused, and is terminated as soon as it is seen to wait for a lock.
"""

from collections.abc import Callable
from concurrent.futures import wait
from typing import TypeVar

from semipath.store import waiting
from semipath.store.database import Database, tagged
from semipath.store.failures import DriverFailure

T = TypeVar("T")

QUIET_SECONDS = 0.25
"""Others have paused if none of them has committed for so long."""

_LOOKING_SECONDS = 3.0
_END = """
SHOW TRANSACTIONS YIELD transactionId AS id, status, metaData, activeLockCount
WHERE metaData.writer = $writer AND status STARTS WITH $status AND activeLockCount >= $locks
TERMINATE TRANSACTIONS id YIELD message RETURN message
"""


class OthersWriting(DriverFailure):
    def __init__(self) -> None:
        super().__init__(
            "Others write to Neo4j without a pause, and a change to memos could make their transactions fail. "
            "Try again when they pause.",
            is_retryable=True,
        )


def unless_blocked(
    database: Database, writer: str, write: Callable[[], T], pause: float = 0, least_locks: int = 0
) -> T:
    """Run `write`, whose transaction has `writer` in its metadata, and terminate it if it waits for a lock.

    It may wait while it holds fewer than `least_locks`. A long write leaves the server a `pause` between two looks.
    """
    with database.session() as watcher:
        query = tagged(_END, _LOOKING_SECONDS)
        # The first run opens a connection and plans the query, for which there is no time later.
        watcher.run(query, writer=writer, status="Blocked", locks=least_locks).consume()
        writing = waiting.start(write)
        try:
            while wait([writing], pause).not_done:
                if watcher.run(query, writer=writer, status="Blocked", locks=least_locks).value():
                    raise OthersWriting
        finally:
            wait([writing])
    return writing.result()


def terminate(database: Database, writer: str) -> None:
    with database.explaining(), database.session() as session:
        session.run(tagged(_END, _LOOKING_SECONDS), writer=writer, status="", locks=0).consume()
