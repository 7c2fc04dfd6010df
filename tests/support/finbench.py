"""FinBench's path reads as the manual has them, and the questions to ask of them."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.docs.pages import ROOT

_ACCOUNTS = "MATCH (n:Account) RETURN n.accountId ORDER BY COUNT { (n)-[:transfer]->() } DESC, n.accountId"
_PAYERS = (
    "MATCH (n:Person) RETURN n.personId ORDER BY COUNT { (n)-[:own]->()-[:transfer]->() } DESC, n.personId"
)
_BUSIEST = {
    1: _ACCOUNTS,
    2: _PAYERS.replace("-[:transfer]->", "<-[:transfer]-"),
    3: _ACCOUNTS,
    5: _PAYERS,
    8: "MATCH (n:Loan) RETURN n.loanId ORDER BY COUNT { (n)-[:deposit]->()-[:transfer|withdraw]->() } DESC, n.loanId",
    11: "MATCH (n:Person) RETURN n.personId ORDER BY COUNT { (n)-[:guarantee]->{1,3}() } DESC, n.personId",
    12: _PAYERS,
}
READS = tuple(_BUSIEST)


def queries(title):
    """The call and the plain Cypher under the heading that starts so."""
    sections = (ROOT / "docs/finbench.md").read_text(encoding="utf-8").split("\n## ")
    [section] = (own for own in sections if own.startswith(title))
    return re.findall(r"```cypher\n(.*?)```", section, re.DOTALL)


def questions(server, read, count, nodes=10):
    """From the busiest `nodes` in turn. Each has a window of its own, which holds most of the data's three years."""
    keys = [row[0] for row in server.run(f"{_BUSIEST[read]} LIMIT {nodes + 1}")]
    since, until = datetime(2020, 1, 1, tzinfo=UTC), datetime(2023, 1, 1, tzinfo=UTC)
    for turn in range(count):
        margin = timedelta(hours=turn % 500, seconds=turn, milliseconds=read)
        ends = {"id": keys[turn % nodes], "other": keys[turn % nodes + 1]}
        yield ends | {"since": since + margin, "until": until - margin, "share": 0.5}


def are_same(ours, theirs):
    """Rows in any order, whose sums may differ in the last digits."""
    close = [[pytest.approx(cell) if type(cell) is float else cell for cell in row] for row in sorted(theirs)]
    return sorted(ours) == close
