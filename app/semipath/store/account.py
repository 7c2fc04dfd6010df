"""Notices that the account was dropped, or that its password or privileges have changed.

An open connection outlives its account, and accounts are kept in the `system` database, so the clock sees none of this.
"""

import threading
import time
from collections.abc import Callable
from functools import partial
from math import inf

import neo4j

from semipath.control import Control
from semipath.store import waiting
from semipath.store.clock import Clock, bookmark_of
from semipath.store.database import Database, tagged
from semipath.store.failures import Refusal

RECHECK_SECONDS = 30.0


class Account:
    """`forget` must drop everything that was read with the rights that the account had."""

    def __init__(self, database: Database, clock: Clock, forget: Callable[[], None]) -> None:
        self._database = database
        self._clock = clock
        self._forget = forget
        self._lock = threading.Lock()
        self._checked_at = -inf
        self._rights: object = None

    def check(self, control: Control) -> None:
        """Call it before cached data is used. It raises if Neo4j refuses the account."""
        if self._is_due():
            # The clock tells soonest, and in the best words, that Neo4j is away.
            self._clock.read(control)
            with waiting.holding(self._lock, control):
                if self._is_due():
                    self._sign_in(control)

    def _is_due(self) -> bool:
        return time.monotonic() - self._checked_at >= RECHECK_SECONDS

    def _sign_in(self, control: Control) -> None:
        began = time.monotonic()
        self._database.replace_pool()
        rights = waiting.outcome(waiting.start(partial(self._read_rights, control)), control)
        if self._rights is not None and rights != self._rights:
            self._clock.sign_in_again()
            self._forget()
        self._rights, self._checked_at = rights, began

    def _read_rights(self, control: Control) -> object:
        """A value that differs whenever the account's rights may."""
        try:
            return self._database.retrying(partial(self._read_user, control), control)
        except Refusal as refusal:
            if refusal.refuses_account or refusal.is_retryable:
                raise
            # An account that may not look can prove nothing. Any other refusal is from a server without accounts.
            return object() if refusal.lacks_rights else refusal.status

    def _read_user(self, control: Control) -> object:
        """The roles may come from outside Neo4j. The bookmark moves with every GRANT, even one that was undone."""
        with self._database.session(database="system", default_access_mode=neo4j.READ_ACCESS) as session:
            user = session.run(tagged("SHOW CURRENT USER", control.remaining())).data()
            return [row | {"roles": set(row.get("roles") or ())} for row in user], bookmark_of(session)
