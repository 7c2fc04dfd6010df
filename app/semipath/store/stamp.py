"""What the plugin says of its database as it calls the service, which spares that request the clock's probe."""

import re
from contextvars import ContextVar
from typing import NamedTuple

HEADER = b"semipath-stamp"

_FORM = re.compile(rb"([0-9a-f-]{36}) ([0-9]{1,18}) ([0-9]{1,18}) ([0-9]{1,18}) ([0-9a-z]{1,64})")


class Stamp(NamedTuple):
    """Every commit before the call stands at or before `position` in the log of `epoch`.

    Commits of memos are not in the log, but counted: `last_writer` made all after `before_last_writer`.
    A false stamp can outdate no answer but that of the request which carries it.
    """

    epoch: str
    position: int
    memo_commits: int
    before_last_writer: int
    last_writer: str

    def foreign_memo_commits(self, writer: str) -> int:
        """A number that changes with each commit of memos by anyone but `writer`."""
        return self.before_last_writer if self.last_writer == writer else self.memo_commits


request_stamp: ContextVar[Stamp | None] = ContextVar("request_stamp", default=None)


def parse_stamp(text: bytes | None) -> Stamp | None:
    """None for what is no stamp: the probe then does its work."""
    if not (found := text and _FORM.fullmatch(text)):
        return None
    return Stamp(found[1].decode(), int(found[2]), int(found[3]), int(found[4]), found[5].decode())
